// The routes that the dashboard uses. All are public: see docs/rest.md.

import { address, request, send } from "./http.js";

const IDS_PER_REQUEST = 40;

const part = encodeURIComponent;
const query = (pairs) => `?${new URLSearchParams(pairs.filter(([, value]) => value))}`;
const jobPath = (id) => `jobs/${part(id)}`;
const filePath = (id, name) => `${jobPath(id)}/results/${name.split("/").map(part).join("/")}`;

/** Not `crypto.randomUUID`, which a page that came over plain HTTP does not have. */
export const randomId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const processes = (signal) => request("processes?limit=100", { signal });

export const process = (id, signal) => request(`processes/${part(id)}`, { signal });

export function execute(process, inputs, key) {
  const options = { method: "POST", json: { inputs }, headers: { "Idempotency-Key": key } };
  return request(`processes/${part(process)}/execution`, options);
}

export const firstPage = (status) =>
  query([
    ["limit", 20],
    ["status", status],
  ]);

/** Of the `next` link only the query is used: behind a proxy, its host may be another. */
export async function jobs(page, signal) {
  const { jobs, links } = await request(`jobs${page}`, { signal });
  const next = links.find(({ rel }) => rel === "next");
  return { jobs, next: next && new URL(next.href).search };
}

export const job = (id, signal) => request(jobPath(id), { signal });

export const dismiss = (id) => request(jobPath(id), { method: "DELETE" });

export const retry = (id) => request(`${jobPath(id)}/retry`, { method: "POST" });

export const tiles = (id, since, signal) =>
  request(`${jobPath(id)}/tiles${query([["since", since]])}`, { signal });

export const resultFile = (id, name, signal) => request(filePath(id, name), { signal });

export const fileAddress = (id, name) => address(filePath(id, name));

/** Footprints by id. The box spares the server a search of the whole job. */
export async function footprints(id, names, box, signal) {
  const features = [];
  for (let at = 0; at < names.length; at += IDS_PER_REQUEST) {
    const ids = names.slice(at, at + IDS_PER_REQUEST).map((name) => ["id", name]);
    const path = `${jobPath(id)}/buildings${query([["bbox", box.join()], ...ids])}`;
    features.push(...(await request(path, { signal })).features);
  }
  return features;
}

export const upload = (folder, file, signal, onProgress) =>
  send("PUT", `uploads/${folder}/${part(file.name)}`, file, signal, onProgress);

export const browse = (location, signal) =>
  request(`files${query([["location", location]])}`, { signal });

export const survey = (points, crs, signal) =>
  request(`survey${query([...points.map((each) => ["points", each]), ["crs", crs]])}`, { signal });

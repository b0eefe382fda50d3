"""The server's jobs: stored in a database, claimed from it, and each run in its own process."""

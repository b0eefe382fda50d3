"""The settings of each kind of job, as pydantic models: one module per topic.

The command line's flags, the REST inputs and the Python keywords are all made from these models.
Keep their modules light to import, since every command loads them.
"""

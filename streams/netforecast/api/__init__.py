"""The Python API, in users' own types. Its public names are those that `netforecast` exports."""

"""The operator's page in the browser. `labkit.console.server.console` serves it."""

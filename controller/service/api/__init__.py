"""The REST API, and the HTTP server that carries it and the console."""

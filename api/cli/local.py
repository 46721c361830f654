"""Where a laboratory's service is, for a command on its own computer."""

import ssl

import httpx

from config.model import Http


def address_of(http: Http, port: int | None = None) -> str:
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(http.host, http.host)
    scheme = "https" if http.tls_cert else "http"
    return str(httpx.URL(scheme=scheme, host=host, port=port or http.port))


def trusting(http: Http) -> ssl.SSLContext:
    """Trust the lab file's own certificate, whatever name it was made for."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if http.tls_cert:
        context.load_verify_locations(http.tls_cert)
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.check_hostname = False
    return context

"""Clients that pause, read slowly, or never finish asking."""

import http.client
import socket


def connect(server, address="127.0.0.1"):
    """Its small buffer lets the server feel at once when it stops reading."""
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 16 << 10)
    client.settimeout(60)
    client.bind((address, 0))
    client.connect(("127.0.0.1", server.port))
    return client


def ask(server, path, accept="*/*", address="127.0.0.1"):
    client = connect(server, address)
    client.sendall(f"GET {path} HTTP/1.1\r\nHost: localhost\r\nAccept: {accept}\r\n\r\n".encode())
    return client


def reply_on(client):
    """Only its head has been read. Closing it closes the connection."""
    reply = http.client.HTTPResponse(client)
    client.close()
    reply.begin()
    return reply

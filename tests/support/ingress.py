"""The real nginx in the role of the shipped Ingress, and of a proxy that signs users in."""

from contextlib import contextmanager

import yaml

from tests.support.nginx import DOCKER, nginx

USER = {"username": "reader", "password": "a password"}


@contextmanager
def ingress(server, token):
    """It publishes only the Ingress's paths, at the root and under three prefixes.

    `/pacs` only passes requests on. `/cookie` and `/basic` sign users in, and add the token.
    The cookie `session` says how `/cookie` answers: `valid`, `401`, `page`, `stale` or a redirect.
    """
    *_, shipped = yaml.safe_load_all((DOCKER / "kubernetes/sinclair.yaml").read_text())
    published = "|".join(
        rule["path"] + ("(?:/.*)?" if rule["pathType"] == "Prefix" else "")
        for rule in shipped["spec"]["rules"][0]["http"]["paths"]
    )
    prefixes = {
        "": "",
        "/pacs": "",
        "/basic": f"""
            auth_basic Hospital;
            auth_basic_user_file users;
            proxy_set_header Authorization "Bearer {token}";""",
        "/cookie": f"""
            set $bearer "{token}";
            if ($cookie_session = "") {{ return 302 https://localhost:$server_port/login; }}
            if ($cookie_session = page) {{ return 302 /login; }}
            if ($cookie_session = 401) {{ return 401; }}
            if ($cookie_session = stale) {{ set $bearer stale; }}
            proxy_set_header Authorization "Bearer $bearer";""",
    }
    locations = "".join(
        f"""location ~ ^{prefix}(?<published>{published})$ {{ {rules}
            proxy_pass http://sinclair$published$is_args$args;
            proxy_set_header Host $http_host;
        }}\n"""
        for prefix, rules in prefixes.items()
    )
    locations += """
        location = /login { default_type text/html; return 200 "<h1>Hospital sign-in</h1>"; }
        location = /healthz { return 200; } # nginx's, to tell that it has started
        location / { return 404; }
        location /unused {"""
    with nginx(server.port, changes=[("location / {", locations)]) as client:
        client.log_file.with_name("users").write_text(":{PLAIN}".join(USER.values()) + "\n")
        client.url = str(client.base_url).rstrip("/")
        yield client

# A real SMTP server (aiosmtpd) on loopback. It prints each login and each mail as a line of JSON.
import email, email.policy, json, ssl, sys, threading
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

options = json.loads(sys.argv[1])
greylisted = set()


def emit(**event):
    print(json.dumps(event), flush=True)


def authenticate(server, session, envelope, mechanism, data):
    password = data.password.decode()
    emit(login=password, tls=server.transport.get_extra_info("ssl_object") is not None)
    if password == options.get("password"):
        return AuthResult(success=True)
    return AuthResult(success=False, handled=False, message=f"535 {password} is wrong")


class Handler:
    async def handle_RCPT(self, server, session, envelope, address, rcpt_options):
        if address.startswith("unknown@"):
            return "550 No such user"
        if address.startswith("greylisted@") and address not in greylisted:
            greylisted.add(address)
            return "450 Try later"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        headers = {name.lower(): str(value) for name, value in mail.items()}
        emit(to=envelope.rcpt_tos, headers=headers, text=mail.get_content())
        return "250 OK"


tls = {}
if "tls" in options:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(options["certFile"], options["keyFile"])
    tls = {"ssl_context" if options["tls"] == "implicit" else "tls_context": context}
Controller(
    Handler(),
    hostname="127.0.0.1",
    port=options["port"],
    server_hostname="localhost",
    authenticator=authenticate,
    auth_require_tls=False,
    **tls,
).start()
emit(ready=True)
threading.Event().wait()

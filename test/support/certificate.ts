// A self-signed certificate, which can serve as its own authority and as a client's.
import { join } from "node:path";
import { run, scratch } from "./processes";

export async function makeCertificate(names = "IP:127.0.0.1") {
  const folder = scratch();
  const [certFile, keyFile] = [join(folder, "cert.pem"), join(folder, "key.pem")];
  const request = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 1 -subj /CN=test -addext subjectAltName=${names}`;
  await run("openssl", [...request.split(" "), "-keyout", keyFile, "-out", certFile]);
  return { certFile, keyFile };
}

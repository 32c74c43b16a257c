// Has the dicomweb-client library form requests, and sends them through our own Http.
import { api } from "dicomweb-client";
import type { Http, Reply, Request } from "../http/http";

/** The calls that are used. The package's own types leave out the `request` option. */
interface Client {
  searchForStudies(options: object): Promise<unknown>;
  searchForSeries(options: object): Promise<unknown>;
  searchForInstances(options: object): Promise<unknown>;
  retrieveInstanceMetadata(options: object): Promise<unknown>;
  storeInstances(options: object): Promise<unknown>;
}

/**
 * The XMLHttpRequest that dicomweb-client drives. It sends through Http, and so gains the
 * credentials, time-outs, size limit and rate cap that the library has no notion of.
 */
class XhrAdapter {
  private readonly request: Request = { path: "" };
  private readonly headers: Record<string, string> = { accept: "application/dicom+json" };

  constructor(private readonly deliver: (request: Request) => void) {}

  open(method: string, url: string): void {
    this.request.method = method.toUpperCase() as Request["method"];
    this.request.path = url.slice(PLACEHOLDER.length);
  }

  setRequestHeader(name: string, value: string): void {
    this.headers[name.toLowerCase()] = value;
  }

  send(body?: ArrayBuffer): void {
    this.deliver({ ...this.request, headers: this.headers, body: body && Buffer.from(body) });
  }
}

/** Stands for the base URL, which Http adds. */
const PLACEHOLDER = "archive:";

/** Has dicomweb-client form a request. The reply comes back raw, since its status matters too. */
export function callDicomWeb(
  http: Http,
  webPath: string,
  call: keyof Client,
  options: object,
  expect?: number[],
): Promise<Reply> {
  const Constructor = api.DICOMwebClient as unknown as new (options: object) => Client;
  const client = new Constructor({ url: PLACEHOLDER + webPath, verbose: false });
  return new Promise((resolve, reject) => {
    const instance = new XhrAdapter((request) => resolve(http.fetch({ ...request, expect })));
    client[call]({ ...options, request: { instance } }).catch(reject);
  });
}

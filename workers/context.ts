// What a worker has at hand while it runs a job.
import type { Archive } from "../src/archive/archive";
import type { Http } from "../src/archive/http/http";
import type { JobSettings } from "../src/queue/messages";

export interface WorkerContext {
  http: Http;
  archive: Archive;
  settings: JobSettings;
}

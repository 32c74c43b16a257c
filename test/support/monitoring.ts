// Real Prometheus and Alertmanager, with the project's configuration.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { request } from "./http";
import { ROOT, freePort, launch, restartable, scratch } from "./processes";

export const readProjectFile = (path) => readFileSync(join(ROOT, path), "utf8");

/** Replaces each text by another, and fails if one is not there to replace. */
function rewrite(text, replacements: Record<string, string>) {
  return Object.entries(replacements).reduce((result, [from, to]) => {
    if (!result.includes(from)) throw new Error(`"${from}" is not in the text`);
    return result.replaceAll(from, to);
  }, text);
}

/** Prometheus and Alertmanager on the shipped files, with only addresses and intervals changed. */
export async function startMonitoring(watchUrl, webhookUrl) {
  const folder = scratch();
  const [prometheus, alertmanager] = [
    `127.0.0.1:${await freePort()}`,
    `127.0.0.1:${await freePort()}`,
  ];
  const copy = (path, replacements = {}) => {
    const target = join(folder, path.split("/").at(-1));
    writeFileSync(target, rewrite(readProjectFile(path), replacements));
    return target;
  };
  copy("config/prometheus/alerts.yml");
  const serve = (command, address, config, ...args) =>
    restartable(
      () =>
        launch(command, [`--config.file=${config}`, `--web.listen-address=${address}`, ...args]),
      async () => (await request(`http://${address}/-/ready`)).status === 200,
    );
  const routes = copy("config/alertmanager/alertmanager.yml", {
    "http://127.0.0.1:5001": webhookUrl,
    "wait: 10s": "wait: 100ms",
    "interval: 30s": "interval: 1s",
  });
  await serve(
    "prometheus-alertmanager",
    alertmanager,
    routes,
    `--storage.path=${folder}/am`,
    "--cluster.listen-address=",
  );
  const scraping = copy("config/prometheus/prometheus.yml", {
    "15s": "500ms",
    "alertmanager:9093": alertmanager,
    "matrixwatch:9213": new URL(watchUrl).host,
  });
  await serve(
    "prometheus",
    prometheus,
    scraping,
    `--storage.tsdb.path=${folder}/tsdb`,
    "--rules.alert.resend-delay=1s",
  );
  return {
    async query(expression) {
      const { json } = await request(
        `http://${prometheus}/api/v1/query?${new URLSearchParams({ query: expression })}`,
      );
      if (json.status !== "success") throw new Error(`${expression}: ${json.error}`);
      return json.data.result.map(({ value }) => Number(value[1]));
    },
  };
}

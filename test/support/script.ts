// Runs a script that starts servers, and stops them at its end.
import { cleanUp } from "./processes";

/** Runs a script that starts servers, and stops them however it ends. */
export function runScript(main: (interrupted: Promise<void>) => Promise<unknown>) {
  let ending: Promise<void>;
  const end = (status) => (ending ??= cleanUp().finally(() => process.exit(status)));
  const interrupted = new Promise<void>((resolve) => {
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => resolve());
  });
  Promise.race([main(interrupted), interrupted]).then(
    () => end(process.exitCode ?? 0),
    (error) => {
      console.error(error);
      return end(1);
    },
  );
}

// Keeps memory flat while a fast stream is dropped.
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";

const COLLECT_EVERY_BYTES = 8 * 1024 * 1024;

let collect: ((options: object) => void) | undefined;

/**
 * For a loop that drops buffers as fast as a socket delivers them. Left alone, V8 lets some 100 MB
 * of them pile up; a minor collection now and then takes about a millisecond.
 */
export function garbageMeter(): (droppedBytes: number) => void {
  let bytes = 0;
  return (droppedBytes) => {
    if ((bytes += droppedBytes) < COLLECT_EVERY_BYTES) return;
    bytes = 0;
    if (!collect) setFlagsFromString("--expose-gc");
    collect ??= runInNewContext("gc") as (options: object) => void;
    collect({ type: "minor" });
  };
}

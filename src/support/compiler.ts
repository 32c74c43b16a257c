// Tunes V8's optimising compiler for a run of a few seconds.
import { setFlagsFromString } from "node:v8";

/** V8's own limit is 920. */
const INLINED_BYTES = 150;
/** That of Node 24. V8 prints an error for a flag that it does not know. */
const NEWEST_V8_TRIED = 13;

/**
 * By default V8 copies the same small functions into each of their callers. On two cores, compiling
 * those copies slows the work down by more than they gain. Call it after the code has been loaded,
 * because Node's own modules load more slowly once a flag has changed.
 */
export function compileForShortRun(): void {
  if (parseInt(process.versions.v8) <= NEWEST_V8_TRIED)
    setFlagsFromString(`--max-inlined-bytecode-size-cumulative=${INLINED_BYTES}`);
}

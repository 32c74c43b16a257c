// The list of sources. `--source auto` takes the first that answers.
import { azureSource } from "./azure/source";
import { qidoSource } from "./dicomweb/source";
import { orthancSource } from "./orthanc/source";
import type { Source } from "./source";

export const SOURCES: readonly Source[] = [orthancSource, azureSource, qidoSource];

export function sourceNamed(name: string): Source {
  const source = SOURCES.find((one) => one.name === name);
  if (!source) throw new Error(`There is no source ${name}`);
  return source;
}

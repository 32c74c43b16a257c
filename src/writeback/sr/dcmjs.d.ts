// dcmjs ships no types. file.ts describes the part that we use.
declare module "dcmjs";

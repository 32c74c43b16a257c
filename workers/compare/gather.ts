// Gathers what is at hand for the registrations of one patient: the patient's studies, and the
// studies that those registrations refer to.
import type {
  IndexedSeries,
  IndexedStudy,
  StudyRef,
  UidLevel,
} from "../../src/archive/study-index";
import { isUid } from "../../src/dicom/values";
import type { Gathered } from "../../src/rules/context/compare";
import { framesOf } from "../../src/rules/context/registration";
import type { RegistrationSummary } from "../../src/rules/context/registration";
import type { SeriesSummary } from "../../src/rules/context/series";
import type { RuleSettings } from "../../src/rules/rule-settings";
import type { StoredRegistration, Summaries } from "./summaries";

/** Series of these modalities hold no image, so none of their headers is read. */
const WITHOUT_IMAGES = [
  "REG",
  "SR",
  "KO",
  "PR",
  "DOC",
  "RTSTRUCT",
  "RTPLAN",
  "RTRECORD",
  "RTRAD",
  "RTINTENT",
  "PLAN",
  "FID",
  "ECG",
];
/** For one registration, at each level. */
const MOST_SEARCHES = 8;
const NO_SEARCH_BY_UID =
  "The archive refuses a search by UID, so images in other patients' studies were not looked for.";

export interface AtHandInArchive {
  gathered: Gathered;
  /** The patient's own registrations, which are the ones to get a comparison. */
  subjects: StoredRegistration[];
  patientStudies: IndexedStudy[];
  /** Studies of other patients that a registration refers to. */
  otherStudies: IndexedStudy[];
  /** UIDs that are referred to and are not in the archive. */
  awaited: string[];
  /** Whether some series were not listed, and are known from a sample alone. */
  isSampled: boolean;
}

/** The first, the last and the middle one: a list of images seldom spans more series than that. */
function spread(uids: string[]): string[] {
  return [0, uids.length - 1, uids.length >> 1].flatMap((i) => uids[i] ?? []);
}

export class Gatherer {
  private readonly studies = new Map<string, IndexedStudy>();
  private readonly registrations: StoredRegistration[] = [];
  private readonly series = new Map<string, SeriesSummary[]>();
  /** Series that hold a listed image, whatever their frame is. */
  private readonly listedSeries = new Set<string>();
  private readonly awaited = new Set<string>();
  private isSampled = false;
  private readonly scopes = new Map<
    RegistrationSummary,
    { studies: Set<string>; gaps: string[] }
  >();

  constructor(
    private readonly summaries: Summaries,
    private readonly rules: RuleSettings,
    private readonly epoch: number,
    private maySample = true,
  ) {}

  async gather(study: StudyRef): Promise<AtHandInArchive> {
    const { studies: patientStudies, gap } = await this.summaries.index.studiesOfPatient(study);
    await this.addStudies(patientStudies);
    const subjects = [...this.registrations];
    let otherStudies: IndexedStudy[] = [];
    if (subjects.length > 0) {
      await this.readSeries();
      otherStudies = await this.summaries.index.describe(
        await this.followReferences(subjects, patientStudies),
      );
      await this.addStudies(otherStudies);
      await this.readSeries();
    }
    const gathered: Gathered = {
      registrations: this.registrations.map(({ summary }) => summary),
      series: [...this.series.values()].flat(),
      gaps: gap ? [gap] : [],
      scopeOf: (registration) => this.scopes.get(registration) ?? {},
    };
    return {
      gathered,
      subjects,
      patientStudies,
      otherStudies,
      awaited: [...this.awaited],
      isSampled: this.isSampled,
    };
  }

  private allSeries(): IndexedSeries[] {
    return [...this.studies.values()].flatMap((study) => study.series);
  }

  private async addStudies(studies: IndexedStudy[]): Promise<void> {
    for (const study of studies) {
      this.studies.set(study.studyKey, study);
      for (const series of study.series.filter(({ modality }) => modality === "REG"))
        this.registrations.push(
          ...(await this.summaries.registrationsIn(series, this.rules, this.epoch)),
        );
    }
  }

  /** One header of every series, and a whole summary of those that a registration is about. */
  private async readSeries(): Promise<void> {
    const frames = new Set(this.registrations.flatMap(({ summary }) => framesOf(summary)));
    const lists = this.registrations.flatMap(({ summary }) =>
      summary.items.map(({ images }) => images),
    );
    this.isSampled = false;
    for (const series of this.allSeries()) {
      if (WITHOUT_IMAGES.includes(series.modality)) continue;
      const first = await this.summaries.glanceAt(series, this.epoch);
      const matters =
        this.listedSeries.has(series.seriesUid) ||
        first.some(({ frameOfReferenceUid }) => frames.has(frameOfReferenceUid));
      this.series.set(series.key, matters ? await this.summarise(series, lists) : first);
    }
    if (!this.isSampled) return;
    // Only a listing can tell whether a series holds a listed image that no sample accounts for.
    const known = new Set(this.imagesAtHand());
    this.maySample = lists.every((list) => list.every((uid) => known.has(uid)));
    if (!this.maySample) await this.readSeries();
  }

  private async summarise(series: IndexedSeries, lists: string[][]): Promise<SeriesSummary[]> {
    const sampled =
      this.maySample && (await this.summaries.summariseUnlisted(series, lists, this.epoch));
    if (!sampled) return this.summaries.summarise(series, this.epoch);
    this.isSampled = true;
    return [sampled];
  }

  private imagesAtHand(): string[] {
    return [...this.series.values()].flat().flatMap((series) => series.sopInstanceUids);
  }

  /** Looks for what the registrations refer to and is not at hand yet. Gives the studies to add. */
  private async followReferences(
    subjects: StoredRegistration[],
    patientStudies: IndexedStudy[],
  ): Promise<StudyRef[]> {
    const own = patientStudies.map(({ studyUid }) => studyUid);
    const atHand = new Set([
      ...own,
      ...this.allSeries().map(({ seriesUid }) => seriesUid),
      ...this.imagesAtHand(),
    ]);
    const absent = (uids: string[]): string[] =>
      uids.filter((uid) => isUid(uid) && !atHand.has(uid));
    const others = new Map<string, StudyRef>();
    for (const { summary } of subjects) {
      const scope = { studies: new Set(own), gaps: [] as string[] };
      this.scopes.set(summary, scope);
      const wanted: [UidLevel, string[]][] = [
        ["study", absent(summary.references.studies)],
        ["series", absent(summary.references.series)],
        ["instance", summary.items.flatMap((item) => spread(absent(item.images)))],
      ];
      for (const [level, uids] of wanted) {
        for (const uid of [...new Set(uids)].slice(0, MOST_SEARCHES)) {
          const locations = await this.summaries.locate(level, uid, this.epoch);
          if (!locations) scope.gaps = [NO_SEARCH_BY_UID];
          if (locations?.length === 0) this.awaited.add(uid);
          for (const { studyKey, studyUid, seriesUid } of locations ?? []) {
            scope.studies.add(studyUid);
            if (level === "instance" && seriesUid) this.listedSeries.add(seriesUid);
            if (!this.studies.has(studyKey)) others.set(studyKey, { studyKey, studyUid });
          }
        }
      }
    }
    return [...others.values()];
  }
}

/** Damage that a verifying check found stays found until another clears it: a quick check would not see it. */
import { Emitter } from '../support/emitter';
import { nameOf } from '../support/places';
import type { CheckReport, Finding } from './report';

/** A repository's URL, and the place from which its damage was seen. A neighbour's check may not reach it. */
export type Sighting = readonly [repository: string, location: string];

const UNCLEARED: Finding = {
  code: 'damage-uncleared',
  severity: 'error',
  message:
    'Damage was found when this repository was last verified, and this check could not go as deep. Verify it again once all of it can be read.',
  repairable: false,
};

export class FoundDamage {
  private sightings: readonly Sighting[] = [];
  private readonly changed = new Emitter<readonly Sighting[]>();
  /** Gives all that is known, for a shell that keeps it between runs. */
  readonly onDidChange = this.changed.subscribe;
  private readonly reviewed = new Emitter<{ location: string; report: CheckReport }>();
  /** Gives each report as it is to be shown, with the place where its check started. */
  readonly onDidReview = this.reviewed.subscribe;

  restore(sightings: readonly Sighting[]): void {
    this.sightings = sightings;
  }

  has(repository: string): boolean {
    return this.sightings.some(([known]) => known === repository);
  }

  add(repository: string, location: string): void {
    this.update([...this.without(repository, location), [repository, nameOf(location)]]);
  }

  /**
   * Takes in a report, and gives the one to show.
   * @param isWhole It covers every branch of the repository, wherever it started.
   */
  review(location: string, report: CheckReport, isWhole = false): CheckReport {
    const { repository, verified, ok, findings } = report;
    if (verified && !ok) this.add(repository, location);
    else if (verified && this.has(repository)) this.update(this.without(repository, isWhole ? undefined : location));
    const isComplete = verified || !this.has(repository) || !ok;
    const shown = isComplete ? report : { ...report, ok: false, findings: [UNCLEARED, ...findings] };
    this.reviewed.emit({ location: nameOf(location), report: shown });
    return shown;
  }

  private without(repository: string, location: string | undefined): Sighting[] {
    const place = location === undefined ? undefined : nameOf(location);
    return this.sightings.filter(([known, from]) => known !== repository || (place !== undefined && from !== place));
  }

  private update(sightings: readonly Sighting[]): void {
    this.changed.emit((this.sightings = sightings));
  }
}

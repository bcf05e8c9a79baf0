const VICTIMS = ['command', 'worker', 'server'];
const OPERATIONS = ['create', 'update', 'replace', 'delete'];

/** What all lanes have done so far. */
export class Tally {
  /** Those that hit a run in progress. */
  kills = [];
  /** Kills that came when the cloud was already as declared. They are recovered from all the same. */
  late = 0;
  rounds = 0;
  recoveries = { resume: 0, again: 0, edit: 0 };
  unknown = { import: 0, retry: 0 };
  faults = [];

  constructor(wanted, onKill) {
    Object.assign(this, { wanted, onKill });
  }

  wantsKills() {
    return this.kills.length < this.wanted && this.faults.length === 0;
  }

  count(group, name) {
    this[group][name]++;
  }

  killed(kill) {
    if (kill.inProgress) this.onKill(kill, this.kills.push(kill));
    else this.late++;
  }

  summary() {
    const { kills, late, rounds, recoveries, unknown, faults } = this;
    const row = (title, cells) => title.padEnd(8) + cells.map((cell) => String(cell).padStart(9)).join('');
    const counts = (some) => [
      ...OPERATIONS.map((name) => some.filter(({ operation }) => operation === name).length),
      some.length,
    ];
    return [
      row('killed', [...OPERATIONS, 'all']),
      ...VICTIMS.map((name) => row(name, counts(kills.filter(({ victim }) => victim === name)))),
      row('all', counts(kills)),
      '',
      `Kills during a call: ${kills.filter(({ inCall }) => inCall).length}. Too late to count: ${late}. Audits: ${rounds}.`,
      `After a killed command: resume ${recoveries.resume}, the same command ${recoveries.again}, another edit ${recoveries.edit}.`,
      `Outcome unknown: settled by import ${unknown.import}, by retry --create-again ${unknown.retry}.`,
      `Faults: ${faults.length}.`,
      ...faults.map(({ kind, message }) => `  ${kind}: ${message}`),
    ].join('\n');
  }
}

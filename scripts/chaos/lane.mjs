// One project under fire: round after round of a random edit, kills, recovery and an audit.
import { setTimeout as sleep } from 'node:timers/promises';
import { differences } from './audit.mjs';
import { edited, expand } from './goal.mjs';
import { APPLY, DESTROY, RESUME } from './project.mjs';
import { seeded } from './random.mjs';

const MOST_KILLS_IN_A_ROUND = 4;
const MOST_LATENCY_MS = 200;
const MOST_DELAY_MS = 400;
const STUCK_MS = 5 * 60_000;

class Fault extends Error {
  constructor(kind, message) {
    super(message);
    this.kind = kind;
  }
}

export class Lane {
  #zone = 0;
  #rounds = 0;
  #worker;
  /** The kills that this round has left. */
  #victims = [];
  /** The names that had an object when the round began, or have had one since, and are to get another. */
  #replaced = new Set();

  constructor(project, tally, seed) {
    Object.assign(this, { project, tally, seed, cloud: project.cloud });
    const pace = seeded(`${seed}/pace`);
    this.cloud.latency = () => sleep(pace.below(MOST_LATENCY_MS));
  }

  /** Goes on until the tally has its kills, and then destroys everything. Returns the faults of the first bad round. */
  async run() {
    try {
      for (let last = false; !last;) {
        last = !this.tally.wantsKills();
        await this.#round(last);
        const faults = await this.project.audit();
        this.tally.rounds++;
        if (faults.length > 0) return faults;
      }
      return [];
    } catch (error) {
      if (!(error instanceof Fault)) throw error;
      return [...this.cloud.faults, { kind: error.kind, message: error.message }];
    }
  }

  async #round(last) {
    // A generator of its own, so that a round's edit and victims do not depend on the timing of those before it.
    const random = (this.random = seeded(`${this.seed}/${++this.#rounds}`));
    const count = last ? 0 : 1 + random.below(MOST_KILLS_IN_A_ROUND);
    this.#victims = Array.from({ length: count }, () => random.pick(['command', 'command', 'worker', 'server']));
    const withWorker = this.#victims.includes('worker');
    let change = this.#edit(last || (this.cloud.objects.size > 0 && random.below(8) === 0));
    if (withWorker) this.#worker ??= await this.project.startWorker();

    for (let args = change, resumable = true; ;) {
      const result = await this.#underFire(args);
      if (result.signal) {
        // After a second `apply`, the run that is left may be one that it was cancelling.
        const way = random.pick(resumable ? ['resume', 'resume', 'again', 'edit'] : ['again', 'edit']);
        if (way === 'edit') change = this.#edit(false);
        resumable = way === 'resume';
        args = resumable ? RESUME : change;
        this.tally.count('recoveries', way);
      } else if (result.code === 0) {
        return;
      } else {
        await this.#settleUnknown(args, result);
        [args, resumable] = [change, false];
      }
    }
  }

  /** Declares the next goal, and returns the command that reaches it. */
  #edit(destroy) {
    const { project, cloud } = this;
    project.declare(destroy ? {} : edited(project.goal, ++this.#zone, this.random));
    const wanted = expand(project.goal);
    const moves = ({ name, zone }) => wanted.get(name).zone !== zone;
    const staying = [...cloud.objects.values()].filter(({ name }) => wanted.has(name));
    const moving = staying.filter(moves).map(({ id }) => id);
    this.#replaced = new Set(
      staying.filter((one) => moves(one) || moving.includes(one.within)).map(({ name }) => name),
    );
    return wanted.size === 0 ? DESTROY : APPLY;
  }

  /** Runs a command to its end, or to its death, and kills what is next in line meanwhile. */
  async #underFire(args) {
    const command = this.project.start(args);
    let stuck = false;
    const watchdog = setTimeout(() => {
      stuck = true;
      void command.kill();
    }, STUCK_MS);

    while (this.#victims.length > 0 && (await this.#randomMoment(command)) && this.tally.wantsKills()) {
      const victim = this.#victims.shift();
      await this.#kill(victim, command);
      if (victim === 'command') break;
    }
    const result = await command.ended;
    clearTimeout(watchdog);
    if (stuck) throw new Fault('stuck', `holdfast ${args[0]} did not end in ${STUCK_MS / 1000} s.`);
    return result;
  }

  /** Waits until shortly after one of the calls that are still to come. False if the command ends first. */
  async #randomMoment(command) {
    const { cloud, random } = this;
    let left = 1 + random.below(Math.ceil(differences(this.project.goal, cloud).length / this.#victims.length) || 1);
    const delay = random.below(MOST_DELAY_MS);
    let listener;
    const moment = new Promise((resolve) => (listener = () => --left === 0 && resolve(sleep(delay, true))));
    cloud.on('call', listener);
    return Promise.race([moment, command.ended.then(() => false)]).finally(() => cloud.off('call', listener));
  }

  async #kill(victim, command) {
    const { project, cloud, tally } = this;
    const inCall = cloud.open.size > 0;
    const { verb, name } = [...cloud.open].at(-1) ?? cloud.calls.at(-1);
    const kill = {
      victim,
      operation: verb !== 'update' && this.#replaced.has(name) ? 'replace' : verb.replace('start', 'create'),
      inCall,
      inProgress: inCall || differences(project.goal, cloud).length > 0,
    };
    const target = { command, worker: this.#worker }[victim];
    if (victim === 'server' ? !project.killServer() : !target) return;
    tally.killed(kill);
    await target?.kill();
    if (victim !== 'worker') return;
    // Either another worker starts, as under a process manager, or the command has to notice and take over.
    const restart = this.#victims.includes('worker') || this.random.below(2) === 0;
    this.#worker = restart ? await project.startWorker() : undefined;
  }

  /** The one failure that a kill may cause. It is settled as its hint says: by looking in the cloud. */
  async #settleUnknown(args, { code, json, stderr }) {
    const failed = json?.resources?.filter(({ error }) => error && error.code !== 'blocked') ?? [];
    const isUnknown = ({ address, error }) => address.includes('/ticket/') && error.code === 'outcome-unknown';
    if (failed.length === 0 || !failed.every(isUnknown))
      throw new Fault('failed', `holdfast ${args[0]} exited with ${code}: ${stderr.slice(-1000)}`);

    for (const { address } of failed) {
      const [object] = this.cloud.named(address.split('/')[2]);
      const way = object ? ['import', address, object.id] : ['retry', address, '--create-again'];
      const result = await this.project.run(way);
      if (result.code !== 0) throw new Fault('failed', `holdfast ${way[0]} failed: ${result.stderr.slice(-1000)}`);
      this.tally.count('unknown', way[0]);
    }
  }
}

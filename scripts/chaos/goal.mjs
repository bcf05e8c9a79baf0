// A goal says what should exist: `{ [name]: { type, zone?, size?, uses?, within? } }`, where the last two are names.

export function manifestsOf(goal) {
  const idOf = (name) => name && { provider: 'cloud', resource: goal[name].type, name, field: 'id' };
  return Object.entries(goal).map(([name, { type, zone, size, uses, within }]) => ({
    provider: 'cloud',
    resource: type,
    name,
    config: { zone, size, uses: idOf(uses), within: idOf(within) },
  }));
}

/** With the defaults filled in, and the subresources that clusters make. */
export function expand(goal) {
  const all = new Map();
  for (const [name, { type, zone = 1, size = 1, uses, within }] of Object.entries(goal)) {
    all.set(name, { type, zone, size, uses, within });
    if (type !== 'cluster') continue;
    all.set(`${name}-disk`, { type: 'volume', zone, size });
    all.set(`${name}-node`, { type: 'server', zone, size, within: `${name}-disk` });
  }
  return all;
}

/** The names that random goals draw on. Each may refer only to types that come before its own. */
const CAST = { certificate: 2, volume: 2, cluster: 1, server: 3, ticket: 1 };

/** A random edit of a goal. `zone` must be new, so that a replacement is never taken for a duplicate. */
export function edited(goal, zone, random) {
  const next = {};
  const oneOf = (...types) =>
    random.pick([undefined, ...Object.keys(next).filter((name) => types.includes(next[name].type))]);

  for (const [type, count] of Object.entries(CAST)) {
    for (let number = 1; number <= count; number++) {
      const name = `${type}${number}`;
      const old = goal[name];
      const edit = random.pick(old ? ['keep', 'update', 'update', 'replace', 'drop', 'drop'] : ['add', 'add', 'drop']);
      if (edit === 'drop') continue;
      const one = { type, zone, size: 1, ...old };
      if (edit === 'update') one.size++;
      if (edit === 'replace') one.zone = zone;
      if (type !== 'certificate' && (edit !== 'keep' || !next[one.uses])) one.uses = oneOf('certificate');
      if (type === 'server' && (edit === 'add' || (one.within && !next[one.within])))
        Object.assign(one, { zone, within: oneOf('volume', 'cluster') });
      next[name] = one;
    }
  }
  return next;
}

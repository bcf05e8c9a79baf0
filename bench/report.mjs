// A row is `{ title, samples }`, where `samples` maps an engine to its `{ seconds, memory, server }` of each run.

function median(values) {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

const secondsOf = (samples) => samples.map(({ seconds }) => seconds);
const figure = (value) => (value >= 100 ? value.toFixed(0) : value.toPrecision(value < 1 ? 2 : 3));

function cells([engine, samples], ours) {
  const all = secondsOf(samples);
  const peak = (key) =>
    samples.some((one) => one[key]) ? Math.max(...samples.map((one) => one[key] ?? 0)).toFixed(0) : undefined;
  return [
    engine,
    figure(median(all)),
    all.length > 1 ? `${figure(Math.min(...all))} to ${figure(Math.max(...all))}` : 'one run',
    [peak('memory'), peak('server')].filter(Boolean).join(' + '),
    engine === 'Holdfast' || !ours ? '' : figure(median(all) / median(secondsOf(ours))),
  ];
}

export function table(rows) {
  const head = ['Case', 'Engine', 'Median, s', 'Range, s', 'Peak MB (+ server)', "Holdfast's speed, times"];
  const body = rows.flatMap(({ title, samples }) =>
    [...samples].map((entry, index) => [index === 0 ? title : '', ...cells(entry, samples.get('Holdfast'))]),
  );
  return [head, ['---', '---', '--:', '--:', '--:', '--:'], ...body]
    .map((line) => `| ${line.join(' | ')} |`)
    .join('\n');
}

const COLOURS = { Holdfast: '#0b7285', Terraform: '#845ef7', Alchemy: '#e8590c', Floor: '#868e96' };

/** Bars of the cases that have a peer, each case on a scale of its own. */
export function chart(rows) {
  const parts = [];
  let y = 8;
  for (const { title, samples } of rows.filter((row) => row.samples.has('Terraform'))) {
    const bars = [...samples].map(([engine, runs]) => [engine, median(secondsOf(runs))]);
    const longest = Math.max(...bars.map(([, seconds]) => seconds));
    parts.push(`<text x="12" y="${(y += 22)}" font-weight="bold">${title}</text>`);
    for (const [engine, seconds] of bars) {
      const width = Math.max(1, Math.round((seconds / longest) * 460));
      parts.push(
        `<text x="24" y="${(y += 17)}">${engine}</text>`,
        `<rect x="180" y="${y - 11}" width="${width}" height="13" fill="${COLOURS[engine.split(',')[0]]}"/>`,
        `<text x="${186 + width}" y="${y}">${figure(seconds)} s</text>`,
      );
    }
  }
  const size = `width="720" height="${y + 16}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="sans-serif" font-size="12">\n<rect ${size} fill="#fff"/>\n${parts.join('\n')}\n</svg>\n`;
}

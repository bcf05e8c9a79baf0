import fc from 'fast-check';

/** Expressions that mostly make sense, with a wrong type now and then. */
export function generateExpressions(count: number, seed: number): string[] {
  const { any } = fc.letrec((tie) => {
    /** In a pattern, `<kind>` stands for an expression of that kind. */
    const fill = (pattern) =>
      fc
        .tuple(...pattern.split(/<(\w+)>/).map((part, index) => (index % 2 ? tie(part) : fc.constant(part))))
        .map((parts) => parts.join(''));
    const kind = (leaves, patterns) =>
      fc.oneof(
        { maxDepth: 3, depthIdentifier: 'expression', depthSize: 'medium' },
        { weight: 12, arbitrary: fc.constantFrom(...leaves.split(' | ')) },
        { weight: 40, arbitrary: fc.oneof(...patterns.split(/\s+\|\s+/).map(fill)) },
        { weight: 1, arbitrary: tie('any') },
      );
    return {
      any: fc.oneof(...['number', 'text', 'bool', 'list', 'map'].map(tie), fc.constant('null')),
      index: fc.constantFrom('0', '1', '2', '-1', '"1"'),
      number: kind(
        '0 | 1 | 2 | 7 | -3 | 0.5 | 0.1 | 12.75 | 1e6 | "8" | local.n',
        `<number> + <number> | (<number> - <number>) | <number> * <number> | (<number> + 0) / 3 | (<number> % 4) | -<number> |
         length(<list>) | length(<text>) | max(<number>, <number>) | floor(<number>) | abs(<number>) | (<bool> ? <number> : <number>)`,
      ),
      text: kind(
        '"" | "a" | "Hello World" | " é😀 " | "a,b" | "10" | "x\\ny" | "$${a}" | local.s',
        `"\${<text>}-\${<number>}" | "%{ if <bool> } \${<text>} %{~ else }n%{ endif }" | "%{ for v in <list> }\${v};%{ endfor }" |
         upper(<text>) | title(<text>) | trimspace(<text>) | substr(<text>, <index>, <index>) | replace(<text>, <text>, <text>) |
         join(<text>, <list>) | jsonencode(<any>) | yamlencode(<any>) | format("%5.1f/%v/%-3s", <number>, <any>, <text>) |
         coalesce(<text>, <any>) | try(<list>[<index>], <text>) | lookup(<map>, "a", <any>) | tostring(<any>) | base64encode(<text>) |
         (<bool> ? <text> : <any>) | sensitive(<text>)`,
      ),
      bool: kind(
        'true | false | "true"',
        `(<number> < <number>) | (<number> >= <number>) | (<any> == <any>) | (<bool> && <bool>) | (<bool> || <bool>) | !<bool> |
         contains(<list>, <text>) | can(<map>.a) | startswith(<text>, <text>) | alltrue([<bool>, <bool>])`,
      ),
      list: kind(
        '[] | ["b", "a"] | [1, 2, 2] | local.list | local.set | local.rows[*].id',
        `[<any>, <any>] | [<text>, <number>] | concat(<list>, <list>) | flatten([<list>, <any>]) | distinct(<list>) | reverse(<list>) |
         tolist(<list>) | toset(<list>) | sort(<list>) | compact(<list>) | split(<text>, <text>) | keys(<map>) | values(<map>) |
         slice(<list>, 0, <index>) | setunion(<list>, <list>) | setsubtract(<list>, <list>) | [for v in <list> : [v, <any>] if <bool>] |
         [for k, v in <map> : "\${k}\${<text>}"] | (<any>)[*] | (<bool> ? <list> : <list>) | chunklist(<list>, <index>)`,
      ),
      map: kind(
        '{} | {a = 1} | {a = "x", b = "y"} | local.map | local.obj',
        `{a = <any>, b = <any>} | {(<text>) = <number>} | merge(<map>, <map>) | tomap(<map>) | zipmap(["a", "c"], [<any>, <any>]) |
         {for v in <list> : v => <any> ...} | {for k, v in <map> : upper(k) => v if v != <any>} | (<bool> ? <map> : <map>)`,
      ),
    };
  });
  return [...new Set(fc.sample(any, { seed, numRuns: count }))];
}

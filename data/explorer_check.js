// The answer of `lmutau check` for the explorer, from the same tables. A test holds the two together.
// A limit that is not covered is NaN.
function checker(tables) {
  const ON_NODE = 1e-9;
  const logOf = (value) => Math.log(value ?? NaN);
  const relicDensity = relicSolver(tables.relic, tables.leptonMasses);

  // The width over the mass, and the share of it that is not dark.
  function decays(point) {
    const pairs = tables.leptonMasses.map((mass) => pairFactor("dirac", mass / point.mass));
    const leptons = 1 + pairs[0] + pairs[1];
    const dark = point.charge ** 2 * pairFactor(point.spin, point.darkMass / point.mass);
    const width = (point.coupling ** 2 * (leptons + dark)) / (12 * Math.PI);
    return { width, visible: leptons / (leptons + dark) };
  }

  // The node at or below a value, and how far that is toward the next in its logarithm.
  function place(nodes, value) {
    const below = nodes.findLastIndex((node) => node < value * (1 + ON_NODE));
    if (below < 0) return null;
    const distance = Math.log(value / nodes[below]);
    if (distance < ON_NODE) return [below, 0];
    return below + 1 < nodes.length ? [below, distance / Math.log(nodes[below + 1] / nodes[below])] : null;
  }

  function blend(values, [below, share]) {
    const low = logOf(values[below]);
    return share ? low + share * (logOf(values[below + 1]) - low) : low;
  }

  function between([nodes, values], value) {
    const found = place(nodes, value);
    return found ? Math.exp(blend(values, found)) : NaN;
  }

  function covers(grid, mass) {
    const found = place(grid.masses, mass);
    return Boolean(found && (!found[1] || grid.joined[found[0]]));
  }

  // The limit at each luminosity, as LimitGrid.at has it.
  function limitsAt(grid, mass, visible) {
    const byShare = place(grid.visible, visible);
    if (!byShare || !covers(grid, mass)) return grid.luminosities.map(() => NaN);
    const [left, share] = place(grid.masses, mass);
    const x = grid.masses.map(Math.log);
    return grid.luminosities.map((_, column) => {
      const logLimit = (number) => blend(grid.limits[number].map((row) => row[column]), byShare);
      const low = logLimit(left);
      if (!share) return Math.exp(low);
      const high = logLimit(left + 1);
      const step = x[left + 1] - x[left];
      const bendToward = (outer, link) =>
        grid.joined[link]
          ? ((logLimit(outer) - low) / (x[outer] - x[left]) - (high - low) / step) / (x[outer] - x[left + 1])
          : NaN;
      const before = bendToward(left - 1, left - 1);
      const after = bendToward(left + 2, left + 1);
      const bend = (1 - share) * (isNaN(before) ? after : before) + share * (isNaN(after) ? before : after);
      return Math.exp(low + share * (high - low) - share * (1 - share) * step ** 2 * (bend || 0));
    });
  }

  function rescaled(limit, visible) {
    const weaker = limit / Math.sqrt(visible);
    return visible === 1 || weaker ** 2 / (4 * Math.PI * visible) < tables.widestPeak ? weaker : NaN;
  }

  function luminosity(grid, point, visible, perturbative) {
    const inWords = (value) => `${value.toLocaleString("en-US")} fb⁻¹`;
    if (!perturbative) return "not covered: the coupling is not perturbative";
    if (!covers(grid, point.mass)) return "not covered at this mass";
    const known = limitsAt(grid, point.mass, visible)
      .map((limit, column) => ({ limit, data: grid.luminosities[column] }))
      .filter(({ limit }) => !isNaN(limit));
    if (!known.length) return "not covered: the Z′ would be too wide";
    const first = known.findIndex(({ limit }) => limit <= point.coupling);
    if (first < 0) return `more than ${inWords(known.at(-1).data)}`;
    if (first === 0) return `less than ${inWords(known[0].data)}`;
    const [less, more] = [known[first - 1], known[first]];
    const share = Math.log(less.limit / point.coupling) / Math.log(less.limit / more.limit);
    return inWords(+(less.data ** (1 - share) * more.data ** share).toPrecision(2));
  }

  const isPerturbative = (point) => decays(point).width < 1 && (point.coupling * point.charge) ** 2 < 4 * Math.PI;

  function verdict(point) {
    const { visible } = decays(point);
    const perturbative = isPerturbative(point);
    const bounds = {};
    for (const [name, curve] of Object.entries(tables.bounds)) {
      const limit = between(curve, point.mass);
      bounds[name] = tables.rescaled.includes(name) ? rescaled(limit, visible) : limit;
    }
    bounds.cms_3l = limitsAt(tables.grid.cms_3l, point.mass, visible)[0];
    if (point.charge) {
      bounds.lz = (between(tables.lz, point.darkMass) * point.mass) / Math.sqrt(Math.abs(point.charge));
    }
    const missing = tables.missing.filter(([, low, high]) => low <= point.mass && point.mass <= high);
    return {
      perturbative,
      visible,
      bounds,
      excludedBy: Object.keys(bounds).filter((name) => point.coupling > bounds[name]),
      exclusion: luminosity(tables.grid.exclusion, point, visible, perturbative),
      discovery: luminosity(tables.grid.discovery, point, visible, perturbative),
      missing: [...missing.map(([name]) => name), ...(point.charge ? [tables.missingDark] : [])],
    };
  }

  // In cm². The table has it for unit couplings and Z′ mass, and a particle as heavy as the proton.
  function protonCrossSection({ mass, coupling, charge, darkMass }) {
    const reducedMass = (2 * darkMass) / (darkMass + tables.proton.mass);
    return tables.proton.crossSection * ((reducedMass * coupling ** 2 * charge) / mass ** 2) ** 2 || NaN;
  }

  function darkMatter(point) {
    const relic = relicDensity({ ...point, width: decays(point).width * point.mass }, isPerturbative(point));
    return { ...relic, sigmaProton: protonCrossSection(point) };
  }

  const visibleAt = (mass, dark) => decays({ ...dark, mass, coupling: 1 }).visible;

  function excludedAt(mass, dark, data) {
    const grid = tables.grid.exclusion;
    return between([grid.luminosities, limitsAt(grid, mass, visibleAt(mass, dark))], data);
  }

  const boundAt = (name, mass, dark) => verdict({ ...dark, mass, coupling: 1 }).bounds[name];
  return { verdict, darkMatter, excludedAt, boundAt };
}

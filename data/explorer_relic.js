// The relic density for the explorer, step for step as model/annihilation.py and model/relic.py find
// it. A test holds the two together. A point carries its `width`, in GeV.
function pairFactor(spin, massRatio) {
  const velocity = Math.sqrt(Math.max(1 - 4 * massRatio ** 2, 0));
  return spin === "scalar" ? velocity ** 3 / 4 : velocity * (1 + 2 * massRatio ** 2);
}

function relicSolver(method, [muonMass, tauMass]) {
  // The cross sections are in 1/GeV², where s / 4m² - 1 is `excess`.
  function intoLeptons(point, excess) {
    const s = 4 * point.darkMass ** 2 * (1 + excess);
    const velocity = Math.sqrt(excess / (1 + excess));
    const initial = point.spin === "scalar" ? velocity / 4 : (3 - velocity ** 2) / (8 * velocity);
    const final = 1 + pairFactor("dirac", muonMass / Math.sqrt(s)) + pairFactor("dirac", tauMass / Math.sqrt(s));
    const propagator = 1 / ((s - point.mass ** 2) ** 2 + (point.mass * point.width) ** 2);
    return ((point.coupling ** 4 * point.charge ** 2 * s) / (3 * Math.PI)) * initial * final * propagator;
  }

  function intoBosons(point, excess) {
    const dark = point.darkMass ** 2;
    const boson = point.mass ** 2;
    if (dark * (1 + excess) <= boson) return 0;
    const s = 4 * dark * (1 + excess);
    const centre = s - 2 * boson;
    const spread = Math.sqrt(4 * dark * excess * Math.max(s - 4 * boson, 1e-12 * s));
    const leastProduct = boson ** 2 + dark * (s - 4 * boson);
    const meanInverseProduct = (2 * Math.log((centre + spread) ** 2 / (4 * leastProduct))) / centre / spread;
    let squared;
    if (point.spin === "scalar") {
      const vertex = 4 * dark - boson;
      const crossed = 2 * (s - vertex) ** 2 - 2 * s * centre;
      squared = 8 + (2 * vertex ** 2) / leastProduct + crossed * meanInverseProduct;
    } else {
      const crossed = s ** 2 + 4 * dark * s - 8 * dark ** 2 - 8 * dark * boson + 4 * boson ** 2;
      const direct = (2 * boson ** 2 + 4 * dark ** 2 + dark * s) / leastProduct;
      squared = 2 * crossed * meanInverseProduct - 4 * direct;
    }
    const velocityRatio = spread / (4 * dark * excess);
    return ((point.coupling * point.charge) ** 4 * squared * velocityRatio) / (32 * Math.PI * s);
  }

  function scaledBessel(order, z) {
    const first = (4 * order ** 2 - 1) / 8;
    const second = (first * (4 * order ** 2 - 9)) / 16;
    return Math.sqrt(Math.PI / 2 / z) * (1 + (first + second / z) / z);
  }

  // The thermal average of σv in 1/GeV², at each of the method's x.
  function thermalCrossSections(point) {
    const excessAt = (s) => s / (4 * point.darkMass ** 2) - 1;
    const edges = [
      ...method.thermalEdges,
      ...method.peakEdges.map((widths) => excessAt(point.mass * (point.mass + widths * point.width))),
      ...method.thresholdEdges.map((above) => excessAt(4 * point.mass ** 2) + above),
      ...method.thresholdEdges.map((above) => excessAt(4 * tauMass ** 2) + above),
    ].filter((edge) => edge >= 0 && edge <= method.thermalEdges.at(-1));
    const rising = [...new Set(edges)].sort((a, b) => a - b);
    const nodes = rising.slice(1).flatMap((high, panel) => {
      const halfSize = (high - rising[panel]) / 2;
      return method.quadrature.map(([node, weight]) => {
        const excess = rising[panel] + halfSize * (1 + node);
        const energy = Math.sqrt(1 + excess);
        const crossSection = intoLeptons(point, excess) + intoBosons(point, excess);
        return { excess, energy, term: halfSize * weight * crossSection * excess * energy };
      });
    });
    return method.x.map((x) => {
      let sum = 0;
      for (const { excess, energy, term } of nodes) {
        sum += term * scaledBessel(1, 2 * x * energy) * Math.exp((-2 * x * excess) / (1 + energy));
      }
      return (4 * x * sum) / scaledBessel(2, x) ** 2;
    });
  }

  // Linear in the logarithm of the temperature, and constant beyond the table.
  function degreesOfFreedom([temperatures, values], temperature) {
    const above = temperatures.findIndex((known) => known > temperature);
    if (above <= 0) return above ? values.at(-1) : values[0];
    const low = temperatures[above - 1];
    const share = Math.log(temperature / low) / Math.log(temperatures[above] / low);
    return values[above - 1] + share * (values[above] - values[above - 1]);
  }

  function abundances(steps) {
    const found = [steps[0].equilibrium];
    steps.slice(1).forEach((step, place) => {
      const before = steps[place];
      const strength = Math.sqrt(step.rate * before.rate) * Math.log(step.x / before.x);
      const level = Math.sqrt(step.equilibrium * before.equilibrium);
      const relaxed = Math.tanh(strength * level);
      found.push((found[place] + relaxed * level) / (1 + (found[place] * relaxed) / level));
    });
    return found;
  }

  function freezeOut(point) {
    const scale = Math.sqrt(Math.PI / 45) * method.planckMass * point.darkMass;
    const states = point.spin === "scalar" ? 1 : 2;
    const steps = thermalCrossSections(point).map((average, place) => {
      const x = method.x[place];
      const entropy = degreesOfFreedom(method.entropy, point.darkMass / x);
      const bessel = scaledBessel(2, x) * Math.exp(-Math.min(x, 300));
      return {
        x,
        rate: (scale * degreesOfFreedom(method.rootGStar, point.darkMass / x) * average) / x,
        equilibrium: ((45 * states) / (4 * Math.PI ** 4 * entropy)) * x ** 2 * bessel,
      };
    });
    const fine = abundances(steps);
    const stepError = fine.at(-1) / abundances(steps.filter((_, place) => place % 2 === 0)).at(-1);
    const lastDecade = method.x.findIndex((x) => x >= method.x.at(-1) / 10);
    if (!(steps[0].rate * steps[0].equilibrium > 10 * steps[0].x)) {
      return { problem: "the particle couples too weakly to freeze out as cold dark matter" };
    }
    if (!(fine[lastDecade] < (1 + method.tolerance) * fine.at(-1))) {
      return { problem: "annihilation on the resonance does not end while we follow it" };
    }
    if (!(Math.abs(stepError - 1) < method.tolerance)) {
      return { problem: "the solution of Boltzmann's equation does not converge" };
    }
    return { omegaH2: 2 * method.omegaH2PerGeV * point.darkMass * fine.at(-1) * Math.cbrt(stepError) };
  }

  // Either `omegaH2`, or the `problem` that keeps us from giving it.
  return (point, perturbative) => {
    if (point.darkMass < method.lightest) {
      return { problem: `it needs a dark-matter mass of at least ${method.lightest} GeV` };
    }
    if (!perturbative) return { problem: "the coupling is not perturbative" };
    if (((point.coupling * point.charge) ** 2 / (4 * Math.PI)) * point.darkMass > point.mass) {
      return { problem: "so light a Z′ gives a long-range force between the particles, which we leave out" };
    }
    if (point.width < method.narrowest * point.mass) return { problem: "the Z′ is too narrow to resolve" };
    return freezeOut(point);
  };
}

# The arguments of each command. Those without a dash are positional, in this order.
benchmark:
  --profile: {default: standard, choices: [smoke, standard, paper]}
book:
  --profile: {default: null}
  --config: {default: null}
  -p: {default: [], nargs: 2, repeats: true}
  --out: {default: null}
  --scheduler: {default: null}
  --cache: {default: null}
  --source: {default: null}
cache:
  --clear: {default: false, nargs: 0}
  --cache: {default: null}
compare:
  first: {required: true}
  second: {required: true}
  --sigma: {default: 1.0, type: float}
features:
  files: {required: true, nargs: +}
  --channel: {required: true, choices: [3mu, 2mu]}
  --out: {required: true}
  --cross-section: {default: null, type: float}
  --weight: {default: null}
  --b-tag: {default: null, type: float}
  --column: {default: [], repeats: true}
  --tree: {default: null}
  --unit: {default: GeV, choices: [GeV, MeV]}
  --met-min: {default: 10.0, type: float}
  --config: {default: null}
  --seed: {default: null, type: int}
generate:
  process: {required: true, nargs: +}
  --part: {required: true, choices: [sm, zprime, full]}
  --mass: {default: null, type: float}
  --coupling: {default: 1.0, type: float}
  --dm-charge: {default: 0.0, type: float}
  --dm-mass: {default: 0.0, type: float}
  --dm-spin: {default: null, choices: [scalar, dirac]}
  --reference-setup: {default: false, nargs: 0}
  --seed: {default: 1, type: int}
  --events: {required: true, type: int}
  --out: {required: true}
init:
  folder: {required: true}
inspect:
  files: {required: true, nargs: +}
  --weight: {default: null}
  --b-tag: {default: null, type: float}
  --column: {default: [], repeats: true}
  --tree: {default: null}
  --unit: {default: GeV, choices: [GeV, MeV]}
limit:
  --signal: {required: true, type: float}
  --background: {required: true, type: float}
  --coupling: {default: 1.0, type: float}
  --rule: {default: poisson}
  --background-uncertainty: {default: 0.0, type: float}
  --json: {default: false, nargs: 0}
record:
  --profile: {default: null}
  --config: {default: null}
  -p: {default: [], nargs: 2, repeats: true}
  --out: {default: null}
  --scheduler: {default: null}
  --cache: {default: null}
  --source: {default: null}
  --part: {default: null, choices: [3mu, side_studies, 2mu, peak_ratio, data], repeats: true}
run:
  chapter: {required: true}
  --profile: {default: null}
  --config: {default: null}
  -p: {default: [], nargs: 2, repeats: true}
  --out: {default: null}
  --scheduler: {default: null}
  --cache: {default: null}
  --source: {default: null}
score:
  files: {required: true, nargs: +}
  --channel: {required: true, choices: [3mu, 2mu]}
  --out: {required: true}
  --cross-section: {default: null, type: float}
  --weight: {default: null}
  --b-tag: {default: null, type: float}
  --column: {default: [], repeats: true}
  --tree: {default: null}
  --unit: {default: GeV, choices: [GeV, MeV]}
  --run: {required: true}
xsec:
  process: {required: true, nargs: +}
  --part: {required: true, choices: [sm, zprime, full]}
  --mass: {default: null, type: float}
  --coupling: {default: 1.0, type: float}
  --dm-charge: {default: 0.0, type: float}
  --dm-mass: {default: 0.0, type: float}
  --dm-spin: {default: null, choices: [scalar, dirac]}
  --reference-setup: {default: false, nargs: 0}
  --seed: {default: 1, type: int}
  --json: {default: false, nargs: 0}

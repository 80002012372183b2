// What instrumented code calls. With no mutant on, it notes those that would have changed a value.

/** A mutant may turn a loop into an endless one, which no timer could interrupt. */
const MAX_HITS = 200_000;

let active;
let hits = 0;
let reached = new Set();

/** Switches one mutant on, or none. Returns the set that the mutants reached from now on are put in. */
export function switchTo(id) {
  [active, hits, reached] = [id, 0, new Set()];
  return reached;
}

function isOn(id) {
  if (id !== active) return false;
  if (++hits > MAX_HITS) throw new Error('The mutant loops.');
  return true;
}

globalThis.__mutants = {
  isOn,
  drops(id) {
    reached.add(id);
    return isOn(id);
  },
  saw(id, forced, value) {
    if (forced === undefined ? value !== undefined : forced !== Boolean(value)) reached.add(id);
    return value;
  },
  escaper(id, escape) {
    return (text, ...rest) => {
      const escaped = escape(text, ...rest);
      if (escaped !== text) reached.add(id);
      return isOn(id) ? text : escaped;
    };
  },
  compare(id, left, operator, right) {
    if (left !== right) return operator[0] === '<' ? left < right : left > right;
    reached.add(id);
    return operator.endsWith('=') !== isOn(id);
  },
};

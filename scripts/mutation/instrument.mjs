// Rewrites a TypeScript file so that it holds all of its mutants at once, each behind a switch (see switches.mjs).
import ts from 'typescript';

const { SyntaxKind: Kind } = ts;
const [AND, OR] = [Kind.AmpersandAmpersandToken, Kind.BarBarToken];
const OTHER_BOUND = { '<': '<=', '<=': '<', '>': '>=', '>=': '>' };
const COMPARISONS = new Set([...Object.keys(OTHER_BOUND), '===', '!==', 'in', 'instanceof']);
const TAKES_PREDICATE = /\.(filter|some|every|find|findLast|findIndex)$/;
/** Fallbacks that only satisfy the compiler, and mean the same as undefined. */
const EMPTY = /^(''|\[\]|\{\}|0|false)$/;

/** Functions that make text safe for a page, a header or a terminal. */
const ESCAPER = /^(escape[A-Z]\w*|sanitize[A-Z]\w*|shellQuote|encodeURIComponent)$/;
const PRIVATE_MODES = { '0o600': '0o666', '0o700': '0o777' };
/** Names of values that identify something, from which no part may be missing. */
const IDENTIFYING = /key|fingerprint/i;

const operatorOf = (node) => (ts.isBinaryExpression(node) ? node.operatorToken.kind : undefined);
const outside = (node) => (ts.isParenthesizedExpression(node.parent) ? outside(node.parent) : node);
const isNot = (node) => ts.isPrefixUnaryExpression(node) && node.operator === Kind.ExclamationToken;

/** Whether something is decided by this expression's truth. */
function isCondition(node) {
  const whole = outside(node);
  const { parent } = whole;
  if (ts.isIfStatement(parent) || ts.isWhileStatement(parent) || ts.isDoStatement(parent))
    return parent.expression === whole;
  if (ts.isConditionalExpression(parent) || ts.isForStatement(parent)) return parent.condition === whole;
  if ([AND, OR].includes(operatorOf(parent))) return true;
  if (ts.isArrowFunction(parent) && parent.body === whole && ts.isCallExpression(parent.parent))
    return TAKES_PREDICATE.test(parent.parent.expression.getText());
  return false;
}

/** The truth values to force on an expression. No two mutants may be equivalent, as `a && false` and `false`. */
function forcedValues(node) {
  if (!ts.isExpression(node) || ts.isParenthesizedExpression(node)) return [];
  const { parent } = outside(node);
  if (node.kind === Kind.TrueKeyword || node.kind === Kind.FalseKeyword)
    return ts.isLiteralTypeNode(parent) ? [] : [node.kind === Kind.FalseKeyword];
  const own = operatorOf(node);
  const isTruth =
    isNot(node) ||
    [AND, OR].includes(own) ||
    (own !== undefined && COMPARISONS.has(node.operatorToken.getText()));
  if (!isTruth && !isCondition(node)) return [];
  const around = operatorOf(parent);
  const values = around === AND ? [true] : around === OR ? [false] : [true, false];
  // Forcing a chain the other way is the same as dropping all of its operands, which are each dropped alone.
  return values.filter((value) => own !== (value ? AND : OR));
}

/** Whether this is an escaping function being called, or being passed as in `.map(escapeHtml)`. */
function isEscaper(node) {
  return ts.isIdentifier(node) && ESCAPER.test(node.text) && ts.isCallExpression(node.parent);
}

/** Whether this is one `${part}` of a template that builds a cache key or a fingerprint. */
function isKeyPart(node) {
  if (!ts.isTemplateSpan(node.parent) || node.parent.expression !== node) return false;
  return IDENTIFYING.test(node.parent.parent.parent.name?.getText() ?? enclosingFunction(node));
}

/** The name of the nearest named function. Undefined for code that runs as the module loads. */
function enclosingFunction(node) {
  let place;
  for (let at = node.parent; at; at = at.parent) {
    if (ts.isConstructorDeclaration(at)) return 'constructor';
    if (ts.isPropertyDeclaration(at) || (ts.isFunctionLike(at) && at.name)) return at.name.getText();
    if (ts.isFunctionLike(at)) place = at.parent.name?.getText() ?? place;
  }
  return place;
}

/**
 * Adds the file's mutants to `mutants`, where the index is the switch's number, and returns the new source.
 * Escaping and file modes are always mutated; other code only in the functions for which `isGuard` is true.
 */
export function instrument(file, text, mutants, isGuard) {
  const source = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true);
  const repeats = new Map();

  /** The key has no line number, so it outlives edits to the rest of the file. */
  function add(node, change, shown = node) {
    const place = enclosingFunction(node);
    const key = `${place}: ${shown.getText().replace(/\s+/g, ' ').replace(/;$/, '').slice(0, 80)} => ${change}`;
    const count = repeats.set(key, (repeats.get(key) ?? 0) + 1).get(key);
    const line = source.getLineAndCharacterOfPosition(node.getStart()).line + 1;
    return mutants.push({ file, line, place, key: count > 1 ? `${key} (${count})` : key }) - 1;
  }

  function withChildren(node) {
    let [code, at] = ['', node.getStart()];
    node.forEachChild((child) => {
      code += text.slice(at, child.getStart()) + rewrite(child);
      at = child.end;
    });
    return code + text.slice(at, node.end);
  }

  function rewrite(node) {
    if (ts.isTypeNode(node) || !node.parent || !enclosingFunction(node)) return withChildren(node);
    if (isEscaper(node))
      return `__mutants.escaper(${add(node, `no ${node.text}`, node.parent)}, ${node.text})`;
    const openMode = ts.isNumericLiteral(node) && PRIVATE_MODES[node.getText()];
    if (openMode)
      return `(__mutants.drops(${add(node, openMode, node.parent)}) ? ${openMode} : ${node.getText()})`;
    if (!isGuard(enclosingFunction(node))) return withChildren(node);
    if (isKeyPart(node)) return `(__mutants.drops(${add(node, 'left out')}) ? '' : ${withChildren(node)})`;
    const operator = ts.isBinaryExpression(node) ? node.operatorToken.getText() : '';
    let code;
    if (Object.hasOwn(OTHER_BOUND, operator)) {
      const id = add(node, OTHER_BOUND[operator]);
      code = `__mutants.compare(${id}, ${rewrite(node.left)}, '${operator}', ${rewrite(node.right)})`;
    } else {
      code = withChildren(node);
    }
    if (ts.isExpressionStatement(node) && !code.startsWith('super('))
      return `{ if (!__mutants.drops(${add(node, 'removed')})) ${code} }`;
    const { parent } = node;
    const isFallbackPair = operatorOf(parent) === Kind.QuestionQuestionToken;
    if (isFallbackPair && node !== parent.operatorToken && !EMPTY.test(node.getText())) {
      const id = add(node, 'undefined');
      code = `(__mutants.isOn(${id}) ? undefined : __mutants.saw(${id}, undefined, ${code}))`;
    }
    for (const value of forcedValues(node)) {
      const id = add(node, value);
      code = `(__mutants.isOn(${id}) ? ${value} : __mutants.saw(${id}, ${value}, ${code}))`;
    }
    return code;
  }

  return rewrite(source);
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';

const ROOT = join(import.meta.dirname, '../../..');
/** Callers pass these on, and never look inside. */
const OPAQUE = new Set(['FileFormat', 'InputFormat']);
/** A format, and XState's own observer. */
const OPAQUE_MEMBERS = /^type (FileSinkOptions\.format|\w+Options\.inspect)$/;
/** For the built-in sources alone, though a public signature accepts it. */
const INTERNAL = new Set(['PartwiseEmitter']);
const { TypeFlags, SymbolFlags, ModifierFlags, SignatureKind } = ts;

function entryPoints() {
  const { exports } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  return Object.entries(exports)
    .filter(([, target]) => target.default)
    .map(([path, target]) => ({
      name: `headwater${path.slice(1)}`,
      file: join(ROOT, target.default.replace('dist/', '').replace(/\.js$/, '.ts')),
    }));
}

const declarationOf = (symbol) => symbol?.declarations?.[0];
const isForeign = (symbol) => declarationOf(symbol)?.getSourceFile().isDeclarationFile ?? false;

/** A thing comes before its members. */
function byPath(a, b) {
  const [first, second] = [a, b].map((line) => line.replace(/\??: /, ' '));
  return first < second ? -1 : Number(first > second);
}

function isPublic(member) {
  const declaration = declarationOf(member);
  if (declaration && ts.getCombinedModifierFlags(declaration) & ModifierFlags.Private) return false;
  if (member.getJsDocTags().some(({ name }) => name === 'internal')) return false;
  return !/^(#|__#|__@(?!dispose|asyncDispose|asyncIterator)|prototype$)/.test(member.name);
}

/**
 * The lines of each entry point. A type that is not exported is spelt out where it is used, so its name is free to
 * change. Each alternative of a union has its own line, so a new one is an addition.
 */
export function exportedTypes() {
  const entries = entryPoints();
  const { options } = ts.getParsedCommandLineOfConfigFile(join(ROOT, 'tsconfig.json'), {}, ts.sys);
  const program = ts.createProgram(
    entries.map(({ file }) => file),
    options,
  );
  const checker = program.getTypeChecker();
  const exportsOf = ({ file }) =>
    checker
      .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)))
      .map((symbol) => [symbol.name, symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol])
      .sort(([a], [b]) => (a < b ? -1 : 1));
  const exported = new Set(entries.flatMap(exportsOf).map(([, symbol]) => symbol));
  const beingSpeltOut = new Set();

  function linesOf(path, type, { isOptional = false, isDefinition = false } = {}) {
    if (OPAQUE_MEMBERS.test(path)) return [`${path}${isOptional ? '?' : ''}: opaque`];
    const isSplit = type.isUnion() && (isDefinition || !exported.has(type.aliasSymbol));
    const alternatives = isSplit ? type.types : [type];
    const hasBoth = alternatives.filter(({ flags }) => flags & TypeFlags.BooleanLiteral).length === 2;
    return alternatives.flatMap((alternative) => {
      if (isOptional && alternative.flags & TypeFlags.Undefined) return [];
      if (INTERNAL.has(alternative.symbol?.name)) return [];
      const inner = [];
      const isBoolean = hasBoth && alternative.flags & TypeFlags.BooleanLiteral;
      const text = isBoolean ? 'boolean' : textOf(path, alternative, inner, isDefinition && !isSplit);
      return [`${path}${isOptional ? '?' : ''}: ${text}`, ...inner];
    });
  }

  function textOf(path, type, inner, isDefinition = false) {
    const texts = (types, at = () => path) => types.map((each, index) => textOf(at(index), each, inner));
    const named = [type.aliasSymbol, type.symbol].find((symbol) => exported.has(symbol));
    if (named && !isDefinition) return withArguments(named, type, path, inner);
    // The compiler orders a union by when it first met each alternative.
    if (type.isUnion() && !(type.flags & TypeFlags.Boolean)) return texts(type.types).sort().join(' | ');
    if (type.isIntersection()) return [...new Set(texts(type.types))].join(' & ');
    if (!(type.flags & TypeFlags.Object)) return checker.typeToString(type);
    if (checker.isArrayType(type)) return `Array<${texts(checker.getTypeArguments(type), () => `${path}[]`)}>`;
    if (!checker.isTupleType(type) && type.getProperty('copyWithin') && !isForeign(type.symbol)) {
      return `Array<${textOf(`${path}[]`, type.getNumberIndexType(), inner)}>`;
    }
    if (checker.isTupleType(type)) return `[${texts(checker.getTypeArguments(type), (i) => `${path}[${i}]`)}]`;
    if (isForeign(type.symbol) && !type.symbol.name.startsWith('__'))
      return withArguments(type.symbol, type, path, inner);
    if (!beingSpeltOut.has(type)) {
      beingSpeltOut.add(type);
      inner.push(...membersOf(path, type));
      beingSpeltOut.delete(type);
    }
    return type.getCallSignatures().length > 0 ? 'function' : 'object';
  }

  function withArguments(symbol, type, path, inner) {
    // The arguments of XState's types are the machines' states and mail.
    if (declarationOf(symbol).getSourceFile().fileName.includes('/xstate/')) return `xstate.${symbol.name}`;
    const given = symbol === type.aliasSymbol ? type.aliasTypeArguments : type.target && checker.getTypeArguments(type);
    // Those of others' types that have a default come and go with the compiler's version.
    const parameters = declarationOf(symbol).typeParameters ?? [];
    const count = parameters.filter((parameter) => !(parameter.default && isForeign(symbol))).length;
    const texts = (given ?? []).slice(0, count).map((argument) => textOf(path, argument, inner));
    return texts.length > 0 ? `${symbol.name}<${texts.join(', ')}>` : symbol.name;
  }

  function callOf(path, signature) {
    const parameters = signature.parameters.flatMap((parameter) => {
      const declaration = declarationOf(parameter);
      const name = `${declaration.dotDotDotToken ? '...' : ''}${parameter.name.replace(/^__\d+$/, 'options')}`;
      const position = signature.parameters.indexOf(parameter) + 1;
      const isOptional = checker.isOptionalParameter(declaration);
      return linesOf(`${path}(${position} ${name})`, checker.getTypeOfSymbol(parameter), { isOptional });
    });
    return [...parameters, ...linesOf(`${path}()`, signature.getReturnType())];
  }

  function membersOf(path, type) {
    const members = type.getProperties().filter((member) => isPublic(member) && !isInherited(member));
    return [
      ...type.getCallSignatures().flatMap((signature) => callOf(path, signature)),
      ...checker.getIndexInfosOfType(type).flatMap((index) => linesOf(`${path}[key]`, index.type)),
      ...members.flatMap((member) =>
        linesOf(`${path}.${member.name.replace(/^__@(\w+)@\d+$/, '@@$1')}`, checker.getTypeOfSymbol(member), {
          isOptional: Boolean(member.flags & SymbolFlags.Optional),
        }),
      ),
    ];
  }

  /** From `Error`, whose members depend on the version of Node's types. */
  const isInherited = (member) => isForeign(member) && /^Error/.test(declarationOf(member).parent.name?.text ?? '');

  function definitionOf(name, symbol) {
    if (OPAQUE.has(name)) return [`type ${name}: opaque`];
    if (symbol.flags & SymbolFlags.Class) {
      const statics = checker.getTypeOfSymbol(symbol);
      const constructors = checker
        .getSignaturesOfType(statics, SignatureKind.Construct)
        .filter(
          ({ declaration }) => !declaration || !(ts.getCombinedModifierFlags(declaration) & ModifierFlags.Private),
        );
      return [
        ...constructors.flatMap((signature) => callOf(`new ${name}`, signature)),
        ...membersOf(`class ${name}`, statics),
        ...linesOf(`type ${name}`, checker.getDeclaredTypeOfSymbol(symbol), { isDefinition: true }),
      ];
    }
    return symbol.flags & SymbolFlags.Value
      ? linesOf(name, checker.getTypeOfSymbol(symbol), { isDefinition: true })
      : linesOf(`type ${name}`, checker.getDeclaredTypeOfSymbol(symbol), { isDefinition: true });
  }

  function isTypeOnly({ file }, name) {
    const { exports } = checker.getSymbolAtLocation(program.getSourceFile(file));
    return ts.isTypeOnlyExportDeclaration(declarationOf(exports.get(name)));
  }

  const linesOfEntry = (entry) =>
    exportsOf(entry).flatMap(([name, symbol]) => {
      const lines = definitionOf(name, symbol);
      return (isTypeOnly(entry, name) ? lines.filter((line) => line.startsWith('type ')) : lines).sort(byPath);
    });
  return Object.fromEntries(entries.map((entry) => [entry.name, linesOfEntry(entry)]));
}

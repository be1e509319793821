const nameOf = (guard) => (typeof guard === 'string' ? ` [${guard}]` : '');

export function transitionName({ source, eventType, guard }) {
  return `${source.id}: ${eventType || 'always'}${nameOf(guard)}`;
}

function nodesOf(node) {
  return [node, ...Object.values(node.states).flatMap(nodesOf)];
}

/** The names of a machine's states and transitions. */
export function partsOf(machine) {
  const nodes = nodesOf(machine.root);
  const transitions = nodes.flatMap((node) => [...[...node.transitions.values()].flat(), ...(node.always ?? [])]);
  return { states: nodes.map(({ id }) => id), transitions: transitions.map(transitionName) };
}

export const whatIf = { draw: () => null };

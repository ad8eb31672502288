export const history = { draw: () => null };

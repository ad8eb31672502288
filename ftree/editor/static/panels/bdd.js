export const bdd = { draw: () => null };

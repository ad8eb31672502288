export const importance = { draw: () => null };

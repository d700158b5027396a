export const STANDARD_INPUT = '-';

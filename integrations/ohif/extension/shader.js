/** Turns one of Sinclair's look-up tables into replacements for vtk.js's image shader. */

/** The lines of that shader which sample the image: for grey, and for colour. */
const GREY = "texture2D(colorTexture1, vec2(intensity * cscale0 + cshift0, 0.5)).rgb";
const COLOUR = "texture2D(texture1, tcoordVCVSOutput.st)";
const MAIN = "void main()";

/** A call that is in the compiled shader only if a replacement took. */
export const marker = (name) => `/* sinclair ${name} */`;

/** @param {{ name: string, support: number, q: number, interpolate: string, weights: number[][] }} ilut */
export function replacements(ilut) {
  const last = ilut.interpolate === "modality";
  const grey = last ? "shown(limitedSum())" : "sumOfShown()";
  return [
    [MAIN, `${functions(ilut)}\n${MAIN}`],
    [GREY, `${marker(ilut.name)} ${grey}`],
    [COLOUR, `${marker(ilut.name)} sumOfColours()`],
  ].map(([originalValue, replacementValue]) => ({
    shaderType: "Fragment",
    originalValue,
    replacementValue,
    replaceFirst: false,
    replaceAll: false,
  }));
}

function functions({ support, q, weights }) {
  const taps = 2 * support;
  // At phase 1 the weights are those of phase 0, moved along by one pixel.
  const rows = [...weights, [0, ...weights[0].slice(0, -1)]];
  const quarter = (row, start) =>
    `vec4(${[0, 1, 2, 3].map((n) => (row[start + n] ?? 0).toFixed(8))})`;
  const table = (start) => `vec4[${q + 1}](${rows.map((row) => quarter(row, start))})`;
  const eachTap = (line) => Array.from({ length: taps }, (_, n) => line(n)).join("\n");
  const weight = (axis, n) => `${axis}[${n >> 2}][${n & 3}]`;
  const sum = (value) => eachTap((n) => `+ ${weight("across", n)} * ${value(`texel(${n}, row)`)}`);
  const down = (name) => eachTap((n) => `+ ${weight("along", n)} * ${name}(${n})`);
  const list = (value) => Array.from({ length: taps }, (_, n) => value(n));
  return `
const vec4 FIRST[${q + 1}] = ${table(0)};
const vec4 SECOND[${q + 1}] = ${table(4)};
mat2x4 across, along;
ivec2 corner, size;

mat2x4 weightsAt(float phase) {
  int row = min(int(phase * ${q}.0), ${q - 1});
  float rest = phase * ${q}.0 - float(row);
  vec4 second = ${taps > 4 ? "mix(SECOND[row], SECOND[row + 1], rest)" : "vec4(0.0)"};
  return mat2x4(mix(FIRST[row], FIRST[row + 1], rest), second);
}

void locate() {
  size = textureSize(texture1, 0);
  vec2 place = tcoordVCVSOutput * vec2(size) - 0.5;
  corner = ivec2(floor(place)) - ${support - 1};
  across = weightsAt(fract(place.x));
  along = weightsAt(fract(place.y));
}

// Beyond the frame lies its mirror image.
vec4 texel(int column, int row) {
  ivec2 at = corner + ivec2(column, row);
  at = max(at, -1 - at);
  return texelFetch(texture1, max(min(at, 2 * size - 1 - at), 0), 0);
}

vec3 shown(float value) {
  return textureLod(colorTexture1, vec2(value * cscale0 + cshift0, 0.5), 0.0).rgb;
}

// The window comes first, so that a bright edge does not ring into soft tissue.
vec3 shownRow(int row) { return ${sum((texel) => `shown(${texel}.r)`)}; }
vec3 sumOfShown() { locate(); return clamp(${down("shownRow")}, 0.0, 1.0); }

vec4 colourRow(int row) { return ${sum((texel) => texel)}; }
vec4 sumOfColours() { locate(); return ${down("colourRow")}; }

// The window comes last, with the ringing limit of docs/kernels.md.
float limited(mat2x4 weights, float values[${taps}]) {
  float before = values[${support - 2}], one = values[${support - 1}];
  float other = values[${support}], after = values[${support + 1}];
  float slack = min(abs(one - before), abs(after - other)) / 2.0;
  float total = ${eachTap((n) => `+ ${weight("weights", n)} * values[${n}]`)};
  return clamp(total, min(one, other) - slack, max(one, other) + slack);
}
float limitedRow(int row) {
  return limited(across, float[${taps}](${list((n) => `texel(${n}, row).r`)}));
}
float limitedSum() {
  locate();
  return limited(along, float[${taps}](${list((n) => `limitedRow(${n})`)}));
}
`;
}

/** Puts a kernel into a Cornerstone3D viewport, and reads back what its shader really holds. */

import { marker, replacements } from "./shader.js";

const given = new WeakMap();

/** From Cornerstone3D 5 on, one type of viewport may show either a stack or a volume. */
const kindOf = (viewport) =>
  viewport.type === "planarNext" ? viewport.getCurrentMode() : viewport.type;

export const canShowStack = (viewport) => ["stack", "empty"].includes(kindOf(viewport));

/** Why no kernel applies to this viewport now; empty if one does. */
export function obstacle(viewport, cornerstone) {
  if (cornerstone.getShouldUseCPURendering()) return "there is no WebGL";
  if (kindOf(viewport) === "empty") return "no image is shown";
  if (!canShowStack(viewport)) return "this is not a stack";
  const image = viewport.getImageData()?.imageData;
  if (!image) return "no image is shown";
  const [origin, ...steps] = [
    [0, 0, 0],
    [1, 0, 0],
    [0, 1, 0],
  ].map((index) => viewport.worldToCanvas(image.indexToWorld(index)));
  const zooms = steps.map(([x, y]) => Math.hypot(x - origin[0], y - origin[1]) * devicePixelRatio);
  return Math.min(...zooms) < 0.999 ? "the image is reduced" : "";
}

/** With no table, OHIF's shader comes back. Says whether anything changed. */
export function apply(viewport, ilut) {
  const mapper = mapperOf(viewport);
  if (!mapper || given.get(mapper) === ilut) return false;
  const { OpenGL, ...others } = mapper.getViewSpecificProperties();
  const ShaderReplacements = ilut ? replacements(ilut) : [];
  mapper.setViewSpecificProperties({ ...others, OpenGL: { ...OpenGL, ShaderReplacements } });
  mapper.modified();
  given.set(mapper, ilut);
  return true;
}

/** Whether the program that last drew the viewport was compiled with this kernel. */
export function drawsWith(viewport, name) {
  const window = viewport.getRenderingEngine().getOffscreenMultiRenderWindow(viewport.id);
  const node = window.getOpenGLRenderWindow().getViewNodeFor(mapperOf(viewport));
  const program = node?.get("tris").tris.getProgram();
  return !!program?.getLinked() && program.getFragmentShader().getSource().includes(marker(name));
}

const mapperOf = (viewport) => viewport.getDefaultActor?.()?.actor.getMapper();

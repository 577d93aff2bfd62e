/**
 * An OpenSeadragon tile source for one Sinclair frame. Its finest level is `zoom` times the frame,
 * so Sinclair's kernel does the enlarging. `query` takes any tile parameter, such as `window`.
 */
export async function sinclairTileSource(frameUrl, { zoom = 8, query = {}, headers = {} } = {}) {
  const reply = await fetch(`${frameUrl}/info`, { headers });
  if (!reply.ok) throw new Error((await reply.json()).detail);
  const { columns, rows, pixel_aspect: aspect } = await reply.json();
  const width = Math.round(columns * Math.max(1 / aspect, 1) * zoom);
  const height = Math.round(rows * Math.max(aspect, 1) * zoom);
  const tileSize = 256;
  // Each level halves the zoom, down to one tile or to the least zoom on offer.
  const toOneTile = Math.ceil(Math.log2(Math.max(width, height) / tileSize));
  const maxLevel = Math.max(0, Math.min(toOneTile, Math.floor(Math.log2(zoom / 0.01))));
  const parameters = new URLSearchParams({ ...query, tilesize: tileSize });
  const scale = (level) => 2 ** (level - maxLevel);
  const tiles = (side, level) => Math.ceil(Math.max(1, Math.round(side * scale(level))) / tileSize);
  return {
    width,
    height,
    tileSize,
    minLevel: 0,
    maxLevel,
    getTileUrl: (level, x, y) => `${frameUrl}/tiles/${zoom * scale(level)}/${x}/${y}?${parameters}`,
    getTileAjaxHeaders: () => headers,
    // Sinclair rounds a level's size to the nearest pixel, where OpenSeadragon rounds up.
    tileExists: (level, x, y) => x < tiles(width, level) && y < tiles(height, level),
  };
}

import { imageLoader, metaData, utilities } from "@cornerstonejs/core";

/**
 * Registers a Cornerstone3D loader for image ids of the form
 * `sinclair:<a frame's URL>/rendered?zoom=2`. The pixels are already windowed, so they are given
 * to Cornerstone as colour. Their spacing follows the zoom, so that lengths measure true.
 */
export function registerSinclairLoader({ headers = {} } = {}) {
  const modules = new Map();

  async function get(url) {
    const reply = await fetch(url, { headers });
    if (!reply.ok) throw new Error((await reply.json()).detail);
    return reply;
  }

  async function load(imageId) {
    const url = new URL(imageId.slice("sinclair:".length), location.href);
    for (const name of ["viewport", "rotate", "flip"]) {
      if (url.searchParams.has(name)) throw new Error(`leave ${name} to Cornerstone`);
    }
    const [picture, info] = await Promise.all([
      get(url).then(async (reply) => createImageBitmap(await reply.blob())),
      get(new URL("info", url)).then((reply) => reply.json()),
    ]);
    const { width, height } = picture;
    const context = new OffscreenCanvas(width, height).getContext("2d");
    context.drawImage(picture, 0, 0);
    const rgba = context.getImageData(0, 0, width, height).data;
    const scalarData = Uint8Array.from(rgba.filter((_, n) => n % 4 !== 3));
    const [tall, wide] = info.pixel_spacing ?? [info.pixel_aspect, 1];
    const spacing = {
      rowPixelSpacing: (tall * info.rows) / height,
      columnPixelSpacing: (wide * info.columns) / width,
    };
    const size = { rows: height, columns: width };
    modules.set(imageId, {
      imagePlaneModule: { ...size, ...spacing, usingDefaultValues: !info.pixel_spacing },
      imagePixelModule: {
        ...size,
        samplesPerPixel: 3,
        photometricInterpretation: "RGB",
        bitsAllocated: 8,
        bitsStored: 8,
        highBit: 7,
        pixelRepresentation: 0,
      },
      generalSeriesModule: { modality: "OT" },
    });
    const voxels = { width, height, numberOfComponents: 3, scalarData };
    return {
      imageId,
      ...size,
      ...spacing,
      ...voxels,
      color: true,
      rgba: false,
      dataType: "Uint8Array",
      minPixelValue: 0,
      maxPixelValue: 255,
      slope: 1,
      intercept: 0,
      windowCenter: 128,
      windowWidth: 256,
      invert: false,
      sizeInBytes: scalarData.length,
      getPixelData: () => scalarData,
      voxelManager: utilities.VoxelManager.createImageVoxelManager(voxels),
    };
  }

  imageLoader.registerImageLoader("sinclair", (imageId) => ({ promise: load(imageId) }));
  metaData.addProvider((type, imageId) => modules.get(imageId)?.[type]);
}

// The media types in which WADO-RS hands over stored bytes (PS3.18 8.7.3).

/** `transfer-syntax=*` asks for the bytes as they are stored, so that nothing is transcoded. */
export const MULTIPART_DICOM = 'multipart/related; type="application/dicom"; transfer-syntax=*';

// The error codes of the server that the library acts on by name.

export const BAD_VALUE = 2
export const FORBIDDEN = 13
export const ILLEGAL_OPERATION = 20
export const NO_SUCH_COLLECTION = 26
export const NO_SUCH_INDEX = 27
export const ALREADY_EXISTS = 48
export const MAX_TIME_EXPIRED = 50
export const SHARD_KEY_NOT_FOUND = 61
export const CANNOT_CREATE_INDEX = 67
export const INVALID_OPTIONS = 72
export const INVALID_NAMESPACE = 73
export const NOT_ON_A_VIEW = 166
export const SNAPSHOT_UNAVAILABLE = 246
export const NOT_IN_TRANSACTION = 263
export const NOT_IN_STABLE_API = 323
export const ATLAS_ERROR = 8000
export const DUPLICATE_KEY = 11000
export const OLD_KEY_NOT_GIVEN = 31025

const QUOTE = /^\s*["'`‘“<]|["'`’”>]\s*$/

/**
 * Explains a URI that the driver refused, if the cause is a common copy-and-paste mistake. The message never quotes the
 * URI, which holds credentials.
 */
export const uriFault = (uri: unknown): string | undefined => {
  if (typeof uri !== "string" || uri.trim() === "")
    return "The URI is empty or missing. Give one like mongodb://host:27017/database"
  if (QUOTE.test(uri))
    return "The URI is in quotes. Remove them: some readers of env files, such as docker's --env-file, keep quotes as part of the value"
  if (/^\s/.test(uri)) return "The URI begins with a space or another invisible character. Remove it"
  if (!/^mongodb(\+srv)?:\/\//.test(uri))
    return "The URI does not begin with mongodb:// or mongodb+srv://. Give one like mongodb://host:27017/database"
  return undefined
}

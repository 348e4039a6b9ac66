/** Marks a text that is translated where it is shown, so that it is listed in text.json. */
export const phrase = <English extends string>(english: English) => english;

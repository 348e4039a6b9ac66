import AxeBuilder from '@axe-core/playwright';
import { expect } from '@playwright/test';

const LOOKS = [
  { colorScheme: 'light', width: 1024 },
  { colorScheme: 'dark', width: 1280 },
  { colorScheme: 'light', width: 320 },
];

/** Checks what is on screen, once it has loaded, in light, in dark and at phone width. */
export async function inspect(page, what, looks = LOOKS) {
  await expect(page.getByRole('heading').first()).toBeVisible();
  await expect(page.getByText(/^Loading/)).toHaveCount(0);
  for (const { colorScheme, width } of looks) {
    const where = `${what}, ${colorScheme}, ${width}px`;
    await page.setViewportSize({ width, height: 900 });
    await page.emulateMedia({ colorScheme, reducedMotion: 'reduce' });
    // For a person to look at.
    if (process.env.SCREENSHOTS)
      await page.screenshot({
        path: `${process.env.SCREENSHOTS}/${where.replace(/\W+/g, '-')}.png`,
        fullPage: true,
      });
    const { violations } = await new AxeBuilder({ page })
      .options({ resultTypes: ['violations'] })
      .setLegacyMode()
      .analyze();
    const serious = violations.filter(({ impact }) => ['serious', 'critical'].includes(impact));
    expect
      .soft(
        serious.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
        where,
      )
      .toEqual([]);
    const overflowing = await page.evaluate(() =>
      [...document.querySelectorAll('html, :has(> table), [role$=dialog]')]
        .filter((element) => element.scrollWidth > element.clientWidth)
        .map((element) => element.outerHTML.slice(0, 150)),
    );
    expect.soft(overflowing, where).toEqual([]);
  }
}

const DAY = 86_400_000;

/** The start of the month around `time`, worked out with none of the product's code. */
export function monthStart(anchor: number | null, time: number, ahead = 0) {
  const [from, at] = [new Date(anchor ?? 0), new Date(time)];
  function startIn(month) {
    const days = new Date(Date.UTC(at.getUTCFullYear(), month + 1, 0)).getUTCDate();
    return Date.UTC(at.getUTCFullYear(), month, Math.min(from.getUTCDate(), days)) + ((anchor ?? 0) % DAY);
  }
  const month = at.getUTCMonth();
  return startIn((startIn(month) > time ? month - 1 : month) + ahead);
}

/** One owner's tokens, as a list of charges. Nothing is counted: every figure is a sum over that list. */
export class BillingModel {
  charges = [];
  credits = 0;
  limits = {};

  constructor(
    public anchor,
    public now,
  ) {}

  startOf = (per, time = this.now) =>
    ({ day: time - (time % DAY), month: monthStart(this.anchor, time), lifetime: 0 })[per];
  resetOf = (per) => ({ day: this.startOf('day') + DAY, month: monthStart(this.anchor, this.now, 1) })[per];
  used = (per) =>
    this.charges
      .filter(({ at }) => at >= this.startOf(per))
      .reduce((sum, { amount, paid }) => sum + amount - paid, 0);
  usage = () => this.charges.reduce((sum, { amount }) => sum + amount, 0);

  /** The charge, or undefined if it is refused. */
  admit(amount) {
    const room = Math.min(...Object.entries(this.limits).map(([per, limit]) => limit - this.used(per)));
    const paid = Math.max(0, amount - Math.max(0, room));
    if (paid > this.credits || (room < 0 && this.credits === 0)) return undefined;
    this.credits -= paid;
    return this.charges[this.charges.push({ at: this.now, amount, paid, limits: this.limits }) - 1];
  }

  settle(charge, amount) {
    if (charge.settled) return 'repeated';
    if (this.now - charge.at > DAY) return 'late';
    const roomIn = ([per, limit]) =>
      charge.at >= this.startOf(per) ? limit - this.used(per) : charge.paid > 0 ? 0 : limit - charge.amount;
    const room = Math.max(0, Math.min(...Object.entries(charge.limits).map(roomIn)));
    const change = amount - charge.amount;
    const paid =
      change < 0 ? Math.max(change, -charge.paid) : Math.min(this.credits, Math.max(0, change - room));
    this.credits -= paid;
    Object.assign(charge, { amount, paid: charge.paid + paid, settled: true });
    return 'settled';
  }
}

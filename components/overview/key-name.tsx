/** A key's name, and after it its owner's if that is given. */
export function KeyName({ name, owner }: { name: string; owner?: string | null | false }) {
  return (
    <>
      <bdi>{name}</bdi>
      {owner && (
        <span className="text-xs font-normal text-muted">
          {' · '}
          <bdi>{owner}</bdi>
        </span>
      )}
    </>
  );
}

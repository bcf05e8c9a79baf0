import { APPLY, killAt, records, RESUME, succeed, test } from './scene.js';

async function prepareReplacement(project, old, user) {
  project.declare({ old, user });
  await succeed(project, APPLY);
  project.declare({ old: { ...old, zone: 2 }, user });
  project.cloud.effects.length = 0;
  return project.cloud.named('old')[0].id;
}

test('a create-first replacement tracks both objects across kills', async ({ project, cloud, expect }) => {
  const oldId = await prepareReplacement(project, { type: 'certificate' }, { type: 'volume', uses: 'old' });

  await killAt(project, 'after create old');
  expect((await records(project)).old).toMatchObject({ state: 'processing', outputs: { id: oldId } });
  await killAt(project, 'before update user', RESUME);
  const newId = cloud.named('old')[1].id;
  expect(await records(project)).toMatchObject({
    old: { outputs: { id: newId }, retired: [{ id: oldId }] },
    user: { config: { uses: oldId } },
  });
  await succeed(project, RESUME);

  expect(cloud.effects).toEqual(['create old', 'update user', 'delete old']);
  expect(await project.audit()).toEqual([]);
});

test('a delete-first replacement keeps its order across kills', async ({ project, cloud, expect }) => {
  const oldId = await prepareReplacement(project, { type: 'volume' }, { type: 'server', within: 'old' });

  await killAt(project, 'after delete old');
  expect(await records(project)).toMatchObject({
    old: { state: 'processing', outputs: { id: oldId } },
    user: { state: 'pending', outputs: null },
  });
  await killAt(project, 'after create old', RESUME);
  expect((await records(project)).old).toMatchObject({ state: 'processing', outputs: null });
  await succeed(project, RESUME);

  expect(cloud.effects).toEqual(['delete user', 'delete old', 'create old', 'create user', 'start user']);
  expect(await project.audit()).toEqual([]);
});

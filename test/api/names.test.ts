import { Names } from '../../src/api/schema/names.js';

/** Each model's type, singular and plural. */
function namesOf(modelNames, models = {}) {
  const all = new Map(modelNames.map((name) => [name, { name, hidden: false }]));
  const project = { models: all, enums: new Map(), config: { models } };
  const names = new Names(project, { types: ['User'], rootFields: ['me'] }, []);
  const shown = [...all].map(([name, model]) => [
    name,
    ['type', 'one', 'many'].map((part) => names.model(model)[part]).join(' '),
  ]);
  return { shown: Object.fromEntries(shown), names };
}

test('plurals are English, and a list takes "List" where singular and plural agree', () => {
  expect(namesOf(['Category', 'SalesPerson', 'Sheep', 'FAQ']).shown).toEqual({
    Category: 'Category category categories',
    SalesPerson: 'SalesPerson salesPerson salesPeople',
    Sheep: 'Sheep sheep sheepList',
    FAQ: 'FAQ fAQ fAQs',
  });
});

test('clashing names are resolved alike in any order of the schema, and reported', () => {
  const models = ['Subscription', 'Person', 'People', 'Me', 'Axe', 'Axis'];
  const { shown, names } = namesOf(models);
  expect(shown).toEqual({
    Subscription: 'SubscriptionModel subscription subscriptions',
    Person: 'Person person personList',
    People: 'People people peopleList',
    Me: expect.stringMatching(/^Me meModel /),
    Axe: 'Axe axe axeList',
    Axis: 'Axis axis axisList',
  });
  expect(namesOf(models.toReversed()).shown).toEqual(shown);
  expect(names.notices.join('\n')).toContain('the type SubscriptionModel');
});

test('a made-up type yields to a model of its name', () => {
  const { names } = namesOf(['Order', 'OrderEdge']);
  expect([names.derived('Order', 'Edge'), names.derived('Order', 'Connection')]).toEqual([
    'OrderEdge_',
    'OrderConnection',
  ]);
});

test('an app can choose names, but not taken ones', () => {
  expect(namesOf(['Subscription'], { Subscription: { name: 'Plan', plural: 'allPlans' } }).shown).toEqual({
    Subscription: 'Plan plan allPlans',
  });
  expect(() => namesOf(['Post'], { Post: { name: 'Query' } })).toThrow('models.Post.name: "Query" is taken');
});

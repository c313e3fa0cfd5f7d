/* A digital search tree: at depth d, bit d of the key picks the child. The nodes live inside the
 * items, and no choice of keys makes a search longer than a key has bits. */
#ifndef MDC_CODEC_RECEIVER_TREE_H
#define MDC_CODEC_RECEIVER_TREE_H

#include <stddef.h>
#include <stdint.h>

typedef struct mdc_node {
    uint64_t key;
    struct mdc_node *child[2];
} mdc_node;

/* The link that points to the key's node, or the empty one where that belongs. */
static inline mdc_node **mdc_tree_link(mdc_node **link, uint64_t key) {
    for (uint64_t bits = key; *link && (*link)->key != key; bits >>= 1)
        link = &(*link)->child[bits & 1];
    return link;
}

static inline mdc_node *mdc_tree_find(mdc_node *root, uint64_t key) {
    return *mdc_tree_link(&root, key);
}

/* Takes out the node at `link`, and returns it. Any leaf below it can have its place. */
static inline mdc_node *mdc_tree_remove(mdc_node **link) {
    mdc_node *node = *link, **last = link;
    while ((*last)->child[0] || (*last)->child[1]) last = &(*last)->child[!(*last)->child[0]];
    mdc_node *leaf = *last;
    *last = NULL;
    if (leaf != node) {
        leaf->child[0] = node->child[0];
        leaf->child[1] = node->child[1];
        *link = leaf;
    }
    return node;
}

#endif

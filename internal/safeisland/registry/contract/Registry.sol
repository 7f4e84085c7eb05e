// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.37;

/// The legal persons of a SafeIsland system. It answers the read calls of the
/// original's registry and of its resolver, so it is its own resolver.
///
/// The tree has two levels: the parents "issuers" and "verifiers", and their
/// entities. An entity has no children, and keeps its name and DID for good.
/// After a change, run "npm run contract".
contract Registry {
    struct Entity {
        bytes32 didHash;
        string name;
        string document;
        bool active;
    }

    struct Anchor {
        bytes32 hash;
        uint256 time;
    }

    bytes32 private constant ROOT = 0;
    bytes32 private constant ISSUERS = keccak256(abi.encodePacked(ROOT, keccak256("issuers")));
    bytes32 private constant VERIFIERS = keccak256(abi.encodePacked(ROOT, keccak256("verifiers")));

    /// The length of an anchor's period, in seconds. Period 0 starts in 1970.
    uint64 public periodLength;

    mapping(bytes32 node => address) public owner;
    mapping(bytes32 node => bytes32) public parentOf;
    mapping(bytes32 node => bytes32[]) private children;
    mapping(bytes32 node => Entity) public AlaDIDPublicEntity;
    mapping(bytes32 didHash => bytes32 node) public nodeFromDID;
    mapping(bytes32 node => mapping(bytes32 gate => mapping(uint64 period => Anchor))) public anchors;

    event NewOwner(bytes32 indexed parent, bytes32 indexed label, address owner);
    event Transfer(bytes32 indexed node, address owner);
    event AlaDIDDocumentChanged(bytes32 indexed node, string document);
    event ActiveChanged(bytes32 indexed node, bool active);
    event Anchored(bytes32 indexed node, bytes32 indexed gate, uint64 indexed period, bytes32 hash);

    constructor(uint64 periodSeconds) {
        require(periodSeconds > 0, "the period is empty");
        periodLength = periodSeconds;
        owner[ROOT] = msg.sender;
        addChild(ROOT, "issuers", msg.sender);
        addChild(ROOT, "verifiers", msg.sender);
    }

    function resolver(bytes32 node) external view returns (address) {
        return node == ROOT ? address(this) : address(0);
    }

    function numberSubnodes(bytes32 node) external view returns (uint256) {
        return children[node].length;
    }

    function subnode(bytes32 node, uint64 index) external view returns (bytes32) {
        return children[node][index];
    }

    /// Keys are in the document alone, so this and publicKeyAtIndex give the
    /// status 0, "none", as the original does for SafeIsland's own entities.
    function publicKey(bytes32, string calldata)
        external pure returns (uint8 status, uint256 start, uint256 end, string memory jwk, uint256 index) {}

    function publicKeyAtIndex(bytes32, string calldata, uint256)
        external pure returns (uint8 status, uint256 start, uint256 end, string memory jwk) {}

    function register(bytes32 parent, string calldata label, bytes32 didHash, string calldata document, address account) external {
        require(parent == ISSUERS || parent == VERIFIERS, "the parent is neither issuers nor verifiers");
        require(msg.sender == owner[parent], "only the registrar's account may register");
        require(didHash != 0, "the DID is empty");
        require(nodeFromDID[didHash] == 0, "the DID is already registered");
        require(isLabel(bytes(label)), "a label has 1 to 63 of a-z, 0-9 and -");
        bytes32 node = addChild(parent, label, account);
        nodeFromDID[didHash] = node;
        Entity storage entity = AlaDIDPublicEntity[node];
        entity.didHash = didHash;
        entity.name = string.concat(label, parent == ISSUERS ? ".issuers" : ".verifiers");
        entity.active = true;
        store(node, document);
    }

    /// replaces is the hash of the document that the caller has read, so that
    /// of two changes at once the second cannot bring back a retired key.
    function setDocument(bytes32 node, bytes32 replaces, string calldata document) external {
        requireEntity(node);
        requireControl(node);
        require(keccak256(bytes(AlaDIDPublicEntity[node].document)) == replaces, "the document has changed meanwhile; try again");
        store(node, document);
    }

    function setActive(bytes32 node, bool active) external {
        requireEntity(node);
        require(msg.sender == owner[parentOf[node]], "only the registrar's account may suspend or reinstate");
        AlaDIDPublicEntity[node].active = active;
        emit ActiveChanged(node, active);
    }

    function setOwner(bytes32 node, address account) external {
        require(owner[node] != address(0), "there is no such name");
        require(account != address(0), "the account is empty");
        requireControl(node);
        owner[node] = account;
        emit Transfer(node, account);
    }

    /// Writes the salted hash of one gate's receipt for a period that has ended.
    function anchor(bytes32 node, bytes32 gate, uint64 period, bytes32 hash) external {
        require(parentOf[node] == VERIFIERS, "only a registered verifier may anchor");
        require(msg.sender == owner[node], "only the verifier's own account may anchor");
        require(AlaDIDPublicEntity[node].active, "the entity is suspended");
        require((uint256(period) + 1) * periodLength <= block.timestamp, "the period has not ended at the ledger's latest block");
        require(hash != 0, "the hash is empty");
        require(anchors[node][gate][period].hash == 0, "the period is already anchored");
        anchors[node][gate][period] = Anchor(hash, block.timestamp);
        emit Anchored(node, gate, period, hash);
    }

    function addChild(bytes32 parent, string memory label, address account) private returns (bytes32 node) {
        bytes32 labelHash = keccak256(bytes(label));
        node = keccak256(abi.encodePacked(parent, labelHash));
        require(account != address(0), "the account is empty");
        require(owner[node] == address(0), "the name is already registered");
        owner[node] = account;
        parentOf[node] = parent;
        children[parent].push(node);
        emit NewOwner(parent, labelHash, account);
    }

    function store(bytes32 node, string calldata document) private {
        require(bytes(document).length < 3000, "the document is too long; retire a key");
        AlaDIDPublicEntity[node].document = document;
        emit AlaDIDDocumentChanged(node, document);
    }

    function requireEntity(bytes32 node) private view {
        require(AlaDIDPublicEntity[node].didHash != 0, "there is no such entity");
    }

    /// The parent's owner controls a name, and so does its own unless it is suspended.
    function requireControl(bytes32 node) private view {
        if (msg.sender == owner[parentOf[node]]) return;
        require(msg.sender == owner[node], "only the entity's or the registrar's account may change it");
        Entity storage entity = AlaDIDPublicEntity[node];
        require(entity.active || entity.didHash == 0, "the entity is suspended");
    }

    function isLabel(bytes calldata label) private pure returns (bool) {
        for (uint256 i = 0; i < label.length; i++) {
            bytes1 c = label[i];
            if (!(c >= "a" && c <= "z") && !(c >= "0" && c <= "9") && c != "-") return false;
        }
        return label.length > 0 && label.length < 64;
    }
}

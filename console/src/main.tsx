document.title = 'Rowhouse';
